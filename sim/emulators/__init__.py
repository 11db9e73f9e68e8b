"""Serial devices on pseudo-terminals. They share no code with the drivers, so the two cannot share a mistake."""
