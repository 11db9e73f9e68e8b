"""One-axis tables with rods, fans, valves and a piezo."""

import numpy as np

from gyrostat.tools import simulate
from gyrostat.tools.config.scenario.load import load_scenario
from support.virtual_bed import LINK, VirtualBed

_TABLE = {
    "rate_hz": 20,
    "duration_s": 12,
    "vehicle.inertia_kgm2": [0.002, 0.002, 0.003],
    "air_bearing": {"axis": [0, 0, 1], "mass_kg": 1},
    "sensors.model": "imu",
    "control.bandwidth_rad_s": 1,
    "guidance": {"max_rate_deg_s": 10, "max_accel_deg_s2": 8, "slews": [{"at_s": 1, "to_rpy_deg": [0, 0, 20]}]},
    "require.settled_error_deg": 1,
}
_JETS = {"positions_m": [[0.1, 0, 0]] * 2 + [[-0.1, 0, 0]], "directions": [[0, 1, 0], [0, -1, 0], [0, 1, 0]]}
RODS = _TABLE | {
    "duration_s": 30,
    "magnetorquers": {"axes": [[1, 0, 0], [0, 1, 0]], "max_dipole_am2": 2, "stray_ut_per_am2": 30},
    "control.bandwidth_rad_s": 0.4,
    "guidance.max_accel_deg_s2": 0.3,
}
FANS = _TABLE | {"thrusters": _JETS | {"kind": "proportional", "thrust_n": 0.02, "lag_s": 0.1}}
VALVES = _TABLE | {"thrusters": _JETS | {"thrust_n": 0.02, "min_on_s": 0.005, "dead_band_deg": 0.5}}
PIEZO = {
    "air_bearing": {"axis": [0, 0, 1], "mass_kg": 10},
    "wheels.layout": "custom",
    "wheels.axes": [[0, 0, 1]],
    "wheels.max_torque_nm": 3,
    "wheels.inertia_kgm2": 0.01,
    "sensors.model": "imu",
    "flexible.shaping.piezo": True,
    "require.settled_error_deg": 0.5,
    "require.hold_error_deg": 0.5,
}


def source_of(table):
    """What `load_scenario` takes."""
    return ("flexible-slew" if "flexible.shaping.piezo" in table else {"name": "table"}), table


def output_bed(folder, monkeypatch, table, **options):
    return VirtualBed(folder, monkeypatch, *source_of(table), **LINK | options)


def vibration_left(folder, monkeypatch, changes=()):
    """The energy at the end of `PIEZO`'s slew, and its peak: in simulation, and on the emulated bed.

    The slew starts late, since only on a bed has the estimator settled by the time 0.
    """
    start_s, end_s = 6, 9.24
    table = PIEZO | {"duration_s": 9.5, "guidance.slews": [{"at_s": start_s, "to_rpy_deg": [0, 0, 60]}]} | dict(changes)
    bed, energies = output_bed(folder, monkeypatch, table), []
    record = bed.plant.on_step
    bed.plant.on_step = lambda now_ns: (record(now_ns), energies.append(bed.simulation.truth.vibration_energy))
    bed.fly()
    result = simulate(load_scenario(*source_of(table)))
    runs = (result["t"], result["vibration_energy"]), (np.array(bed.t) - bed.armed_s, np.array(energies))
    return np.array([[np.interp(end_s, t, energy), energy[t < end_s].max()] for t, energy in runs])
