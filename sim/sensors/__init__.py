"""Simulated gyro, accelerometer, magnetometer, star trackers and Sun sensor."""

__all__: list[str] = []
