"""Element sets for SGP4, as teams exchange them: TLEs, and the CCSDS Orbit Mean-Elements Message (OMM)."""
