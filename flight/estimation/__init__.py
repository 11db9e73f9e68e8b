"""Estimators of attitude, rate and gyro bias."""

__all__: list[str] = []
