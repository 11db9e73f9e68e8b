"""Seeded random beds with a lag, a delay and friction that their scenarios do not know."""

import contextlib
import io
import json
import math

from gyrostat.tools import load_scenario, simulate
from gyrostat.tools.analysis.linear.loop import Loop
from gyrostat.tools.analysis.linear.margins import find_margins
from gyrostat.tools.cli.commands.identify import identify
from gyrostat.tools.config.files.schema import to_table
from gyrostat.tools.config.scenario.load import truth_of
from gyrostat.tools.run.simulation import simulated_run
from support.vehicles import Draws

DRIVES = ("torque", "speed", "duty", "cmg")


def bed(seed, drive=None):
    draw = Draws(seed, 24)
    drive = drive or draw.one_of("torque", "torque", *DRIVES)
    rate_hz, moment = draw.one_of(25, 50, 100, 100), draw.between(0.005, 5, log=True)
    bandwidth, accel = draw.between(0.8, 2.5), draw.between(0.1, 1, log=True)
    torque, momentum = moment * accel, moment * draw.between(1, 3)
    lag_s, delay_s = draw.between(0.01, 0.06), draw.between(0, 0.05)
    hinged = drive != "cmg" and draw.chance(0.4)
    vehicle = {
        "name": f"bed-{seed}",
        "seed": seed,
        "rate_hz": rate_hz,
        "duration_s": 40 if hinged else 75,
        "vehicle": {"inertia_kgm2": [0.7 * moment, 0.8 * moment, moment]},
        "air_bearing": {"mass_kg": 30 * moment**0.6, "drag_nm_s": 1e-4 * moment}
        | ({"axis": [0, 0, 1]} if hinged else {}),
        "sensors": {"model": "imu"},
        "control": {"bandwidth_rad_s": bandwidth, "integral_rad_s": draw.one_of(0, 0.2 * bandwidth)},
        "guidance": {"max_rate_deg_s": 10, "max_accel_deg_s2": math.degrees(accel / 3)},
        "excitation": {},
        "truth": {"sensors": {"gyro": {"delay_s": delay_s}}},
    }
    if draw.chance(0.3):
        vehicle["guidance"]["slews"] = [{"at_s": 5, "to_rpy_deg": [0, 0, 50]}, {"at_s": 25, "to_rpy_deg": [0, 0, 0]}]
    if drive == "cmg":
        vehicle["cmg"] = {"layout": "pyramid", "momentum_nms": momentum / 2, "max_rate_rad_s": 2 * torque / momentum}
        vehicle["truth"]["cmg"] = {"servo_bandwidth_hz": 1 / (math.tau * lag_s)}
        return vehicle
    wheels = vehicle["wheels"] = {"inertia_kgm2": momentum / 500, "max_torque_nm": torque, "max_speed_rpm": 4800}
    wheels |= {"layout": "custom", "axes": [[0, 0, 1]]} if hinged else {"layout": draw.one_of("pyramid", "orthogonal")}
    truth = vehicle["truth"]["wheels"] = {"lag_s": lag_s, "coulomb_friction_nm": draw.between(0.005, 0.04) * torque}
    wheels["command"] = drive
    if drive == "speed":
        truth["lag_s"] = lag_s / 2
    if drive == "duty":
        wheels["dead_band"] = 0.05
        truth |= {"dead_band": draw.between(0.03, 0.07), "max_torque_nm": torque * draw.between(0.85, 1.15)}
    return vehicle


def _rms_on_another_slew(found, vehicle, truth):
    target = [0, 0, -70] if "axis" in vehicle["air_bearing"] else [8, 5, -70]
    changes = {"duration_s": 15, "guidance.slews": [{"at_s": 1, "to_rpy_deg": target}], "truth": truth}
    return simulated_run(load_scenario(found, changes)).fly(None)["rms_error_deg"]


def _whole_truth(scenario):
    """Every value that `identify` might change, as it truly is."""
    truth = truth_of(scenario)
    table = {"vehicle": to_table(truth.vehicle), "air_bearing": to_table(truth.air_bearing)}
    table["sensors"] = {"gyro": {"delay_s": truth.sensors.gyro.delay_s}}
    if not (wheels := truth.wheels):
        return table | {"cmg": to_table(truth.cmg)}
    keys = ("inertia_kgm2", "max_torque_nm", "max_speed_rpm", "dead_band", "lag_s", "coulomb_friction_nm")
    table["wheels"] = {key: getattr(wheels, key) for key in keys} | {"viscous_friction_nm_s": wheels.viscous_friction}
    table["wheels"] |= {"speed_bandwidth_hz": 10} if wheels.command == "speed" else {}
    return table


def errors_of_identifying(seed, folder):
    """Excites the bed and runs `identify --write`. The written scenario then flies as it is, and on the true bed."""
    vehicle = bed(seed)
    scenario, written = load_scenario(vehicle), folder / f"found-{seed}.toml"
    result, truth = simulate(scenario), truth_of(scenario)
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        identify([result.log.path], write=written, as_json=True)
    found, true = json.loads(printed.getvalue()), find_margins(Loop(scenario, truth))
    lag_s = truth.wheels.lag_s if truth.wheels else truth.actuators.lag
    predicted, flown = (_rms_on_another_slew(written, vehicle, each) for each in ({}, _whole_truth(scenario)))
    return {
        "gain_db": found["gain_margin_db"] - true.gain_db,
        "phase_deg": found["phase_margin_deg"] - true.phase_deg,
        "lag_and_delay": (found["lag_s"] + found["delay_s"]) / (lag_s + truth.sensors.gyro.delay_s) - 1,
        "prediction": predicted / flown - 1,
        "alarms": len(result.summary["events"]) - 1,
    }
