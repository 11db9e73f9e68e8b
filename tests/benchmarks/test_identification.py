"""`identify` on many vehicles that the flight code does not know."""

import shutil

import numpy as np

from gyrostat.native import rotation
from gyrostat.tools import load_scenario
from gyrostat.tools.analysis.identification.findings import identify
from gyrostat.tools.analysis.identification.table_findings import identify_table
from gyrostat.tools.analysis.identification.telemetry import Layout, read_telemetry
from support.identification import fly, random_vehicle
from support.sizes import FULL, sized
from support.telemetry import CUBESAT, fly_cubesat, write_telemetry

VEHICLES = sized(20, 4)


def test_random_vehicles(tmp_path):
    rows, inertia_scores, offset_scores = [], [], []
    for seed in range(VEHICLES):
        inertia, offset = random_vehicle(seed)
        log = fly(tmp_path / "run", f"seed={seed}", inertia=inertia, offset=offset)
        found = identify(log, log.scenario)
        assert log.summary["status"] == "pass" and not found.undetermined and not found.notes
        inertia_scores.append((found.inertia - inertia) / found.inertia_sigma)
        offset_scores.append((found.offset - offset) / found.offset_sigma)
        rows.append(
            [
                100 * np.abs(found.inertia - inertia).max() / np.linalg.eigvalsh(inertia)[0],
                1e6 * np.linalg.norm(found.offset - offset),
                np.degrees(rotation.tilt(log.vector("q")).max()),
                100 * np.abs(log.vector("wheel")).max() / log.scenario.wheels.max_speed,
            ]
        )
        shutil.rmtree(tmp_path / "run")
    inertia_percent, offset_um, tilt_deg, wheel_percent = np.max(rows, axis=0)
    scores = [float(np.sqrt(np.mean(np.square(each)))) for each in (inertia_scores, offset_scores)]
    print(f"\nworst of {VEHICLES}: inertia {inertia_percent:.2f} % of the least moment, offset {offset_um:.2f} µm")
    print(f"RMS error over stated sigma: inertia {scores[0]:.2f}, offset {scores[1]:.2f}")
    print(f"largest tilt {tilt_deg:.1f}°, fastest wheel {wheel_percent:.0f} % of its limit")
    assert inertia_percent < 0.12 and offset_um < 0.25 and tilt_deg < 16 and wheel_percent < 48
    assert all(0.3 < score < 1 for score in scores) if FULL else max(scores) < 1.3


def test_cubesat_telemetry(tmp_path):
    errors, scores, scenario = [], [], load_scenario(CUBESAT)
    for seed in range(2 * VEHICLES):
        inertia, result = fly_cubesat(seed)
        telemetry = read_telemetry(write_telemetry(tmp_path, result, seed), Layout(), scenario)
        found, reversed_names = identify_table(telemetry, scenario)
        assert not found.undetermined and not reversed_names
        errors.append(100 * np.abs(found.principal_moments / np.linalg.eigvalsh(inertia) - 1).max())
        scores.append((found.inertia - inertia) / found.inertia_sigma)
    score = np.sqrt(np.mean(np.square(scores)))
    print(f"\nworst principal moment of each: median {np.median(errors):.1f} %, worst {max(errors):.1f} %")
    print(f"RMS error over stated sigma: {score:.2f}")
    assert max(errors) < 4.8
    assert 0.7 < score < 1 and np.median(errors) < 0.6 if FULL else score < 1.5
