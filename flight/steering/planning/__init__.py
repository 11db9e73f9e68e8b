"""Look-ahead steering. `gyrostat.flight.steering` exports its public names."""
