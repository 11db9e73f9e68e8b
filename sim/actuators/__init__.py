"""The plant's model of each kind of actuator."""
