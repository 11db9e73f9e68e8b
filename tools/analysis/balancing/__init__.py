"""`bed balance`: measures a flying bed's mass offset, and moves its motorised masses until that is gone."""

__all__: list[str] = []
