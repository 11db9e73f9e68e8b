"""The plant, its sensors and the device emulators. Internal: use `gyrostat.tools.simulate`."""

__all__: list[str] = []
