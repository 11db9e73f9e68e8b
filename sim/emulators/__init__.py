"""Serial devices on pseudo-terminals. They share only a CRC with the drivers, so that each checks the other."""
