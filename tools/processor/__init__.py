"""The controller as C for a microcontroller, and the simulated plant flown in lockstep with it."""
