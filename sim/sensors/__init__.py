"""Simulated gyro, accelerometer, magnetometer and attitude sensor."""

__all__: list[str] = []
