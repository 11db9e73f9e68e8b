"""Models of a flexible structure, and the study of slews that `gyrostat shape` reports."""

__all__: list[str] = []
