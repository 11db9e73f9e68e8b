"""The ports that flight code talks to, and the serial drivers behind them."""

__all__: list[str] = []
