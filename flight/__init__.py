"""What would fly. It opens no file or port, prints nothing and reads no clock of its own."""

__all__: list[str] = []
