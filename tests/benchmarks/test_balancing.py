"""`bed balance` on random emulated beds, on the virtual clock."""

import numpy as np
from scipy.spatial.transform import Rotation

from support.balancing import balance, masses, unbalanced_bed
from support.identification import random_vehicle
from support.sizes import sized
from support.virtual_bed import LINK

BEDS = sized(10, 2)


def test_from_100_um_it_leaves_a_fifth_of_a_um_in_four_rounds(tmp_path, monkeypatch):
    rows = []
    for seed in range(BEDS):
        random = np.random.default_rng(seed)
        offset_um = Rotation.random(rng=random).apply([100, 0, 0])
        kg = random.uniform(0.1, 0.4, 3)
        changes = [
            masses(kg.tolist()),
            masses((kg * random.uniform(0.8, 1.2, 3)).tolist(), table="truth.air_bearing"),
            f"truth.vehicle.inertia_kgm2={random_vehicle(seed)[0].tolist()}",
            f"seed={seed}",
        ]
        name, spin_up = ("air-bearing-cmg", ["cmg.rotor_spinup_s=1"]) if seed % 5 == 4 else ("air-bearing", [])
        (folder := tmp_path / str(seed)).mkdir()
        bed = unbalanced_bed(folder, monkeypatch, offset_um, *changes, *spin_up, name=name, **LINK)
        result = balance(bed)
        assert result.status == "pass", (seed, result.problems, bed.events)
        assert bed.plant.masses.furthest.max() <= 0.05
        rate_deg_s = np.degrees(np.linalg.norm(list(bed.simulation.truth.w)))
        rows.append([np.linalg.norm(result.true_um), len(result.rounds), bed.seconds(), rate_deg_s])
    left_um, rounds, seconds, rate_deg_s = np.max(rows, axis=0)
    print(f"\nworst of {BEDS}: {left_um:.2f} µm, {rounds:.0f} rounds, {seconds:.0f} s, left at {rate_deg_s:.2f} °/s")
    assert left_um < 0.2 and rounds <= 4 and seconds < 140
