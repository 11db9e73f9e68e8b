"""`gyrostat firmware`: the sketch in `sketch/`, and what is written for it from a rig file."""
