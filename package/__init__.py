"""Attitude control in simulation and on a test bed. Start at `gyrostat.tools` or `gyrostat.flight.steering`."""

__all__: list[str] = []
