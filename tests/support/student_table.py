"""A turntable with one wheel on a cheap drive."""

import itertools

from support import vehicles

TABLE = {
    "duration_s": 30,
    "rate_hz": 50,
    "vehicle": {"inertia_kgm2": [0.004, 0.004, 0.005]},
    "air_bearing": {"axis": [0, 0, 1], "mass_kg": 0.8},
    "sensors": {"model": "imu"},
    "control": {"bandwidth_rad_s": 2, "integral_rad_s": 0.4},
    "wheels": {
        "layout": "custom",
        "axes": [[0, 0, 1]],
        "inertia_kgm2": 5e-5,
        "command": "duty",
        "max_torque_nm": 0.03,
        "max_speed_rpm": 5000,
        "dead_band": 0.05,
    },
    "guidance": {
        "max_rate_deg_s": 30,
        "max_accel_deg_s2": 20,
        "slews": [{"at_s": 2, "to_rpy_deg": [0, 0, 80]}, {"at_s": 16, "to_rpy_deg": [0, 0, -20]}],
    },
}

DRIVES = {
    "bridge": {},
    "ESC": {"wheels.reversible": False},
    "stepper": {"wheels.command": "speed", "wheels.tachometer": False, "wheels.dead_band": 0},
    "bridge with no tachometer": {"wheels.tachometer": False},
    "ESC with no tachometer": {"wheels.reversible": False, "wheels.tachometer": False},
}


def wrong_motors(drive):
    """Overrides for each corner: torque and speed 15 % off, and the dead band 0.02 off."""
    for torque, speed, band in itertools.product(
        (0.85, 1.15), (0.85, 1.15), (0,) if drive == "stepper" else (0.03, 0.07)
    ):
        truth = {"max_torque_nm": 0.03 * torque, "max_speed_rpm": 5000 * speed, "dead_band": band}
        yield DRIVES[drive] | {"truth.wheels": truth}


def limit_deg(drive):
    return 2 if "no tachometer" in drive else 1


def on_a_random_vehicle(seed, drive, **choices):
    """One of `vehicles.healthy`, with wheels enough larger to make up for back-EMF, and data that are a tenth out."""
    vehicle, draw = vehicles.healthy(seed, "torque", **choices), vehicles.Draws(seed, 7)
    keys = {key.removeprefix("wheels."): value for key, value in DRIVES[drive].items()}
    wheels, truth = vehicle["wheels"], vehicle["truth"]["wheels"]
    wheels |= {"command": "duty", "dead_band": 0.05} | keys
    if not wheels.get("tachometer", True):
        vehicle["fault"] = [each for each in vehicle["fault"] if each.get("sensor") != "tachometer"]
    if not wheels.get("reversible", True):  # a tetrahedron's idle momenta cancel
        wheels |= {"layout": "custom", "axes": [[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]]}
    larger = 1.5 if drive == "stepper" else 2 if wheels.get("reversible", True) else 4
    wheels["max_torque_nm"] *= larger
    wheels["inertia_kgm2"] *= larger
    truth |= {key: wheels[key] * draw.between(0.9, 1.1) for key in ("max_torque_nm", "max_speed_rpm", "dead_band")}
    return vehicle
