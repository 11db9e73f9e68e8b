"""Orbits as teams have them. The OMM's keywords are those that the sgp4 package exports for the same TLE."""

import csv
import io
import json
import time
from pathlib import Path

import numpy as np
import pytest
import tomli_w
from sgp4 import exporter
from sgp4.api import Satrec

from gyrostat.tools import load_scenario, simulate
from gyrostat.tools.analysis.campaign.draws import Design
from gyrostat.tools.config.orbits.files import MAX_BYTES
from gyrostat.tools.config.scenario.load import truth_of
from support.orbits import satellite, tle


def with_checksum(line):
    return line[:68] + str(sum(int(c) if c.isdigit() else c == "-" for c in line[:68]) % 10)


OURS = tle()
OTHER = [with_checksum(line[:2] + "A0001" + line[7:]) for line in tle(inclination=" 97.4000")]
NAMED = {"OTHER, {B}": OTHER, "OUR SAT": OURS}
OMMS = [exporter.export_omm(Satrec.twoline2rv(*lines), name) for name, lines in NAMED.items()]


def as_tle():
    return "".join(f"0 {name}\n{first}\n{second}\n" for name, (first, second) in NAMED.items())


def as_json():
    return json.dumps(OMMS, indent=1)


def as_csv():
    rows = csv.DictWriter(text := io.StringIO(), OMMS[0], lineterminator="\n")
    rows.writeheader()
    rows.writerows(OMMS)
    return text.getvalue()


def as_kvn():
    units = {"INCLINATION": " [deg]", "MEAN_MOTION": " [rev/day]", "BSTAR": " [1/ER]"}
    rows = ("".join(f"{key:<20}= {value}{units.get(key, '')}\n" for key, value in omm.items()) for omm in OMMS)
    return "".join(f"CCSDS_OMM_VERS = 2.0\nCOMMENT a, b = c\n\n{each}" for each in rows)


def as_xml():
    rows = ("".join(f"<{key}>{value}</{key}>\n" for key, value in omm.items()) for omm in OMMS)
    omms = "".join(f'<omm id="CCSDS_OMM_VERS"><body><segment>\n{each}</segment></body></omm>\n' for each in rows)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<ndm>\n{omms}</ndm>\n'


FORMATS = [as_tle, as_json, as_csv, as_kvn, as_xml]


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def with_orbit(orbit, **changes):
    return satellite() | {"orbit": orbit, "duration_s": 20} | changes


def positions(orbit):
    return load_scenario(with_orbit(orbit)).orbit.path.states(np.linspace(0, 86400, 9))[0]


def from_text(text, name="our sat", encoding="utf-8"):
    Path("orbit.txt").write_text(text, encoding=encoding)
    return positions({"file": "orbit.txt", "name": name})


@pytest.mark.parametrize("write", FORMATS)
def test_each_format_gives_the_orbit_of_the_plain_keys(write):
    ours, other = positions({"tle": OURS}), positions({"tle": OTHER})
    assert np.abs(from_text(write()) - ours).max() < 0.02  # m: the exporter rounds the epoch to a microsecond
    assert np.abs(from_text(write(), 100001, "utf-16") - other).max() < 0.02


def test_a_spreadsheets_csv_and_a_day_of_the_year_are_read():
    rows = [
        [cell if ":" in cell else cell.replace(".", ",") for cell in row] for row in csv.reader(io.StringIO(as_csv()))
    ]
    saved = "Our fleet;;\n\n" + "\n".join(map(";".join, rows))
    day = time.strftime("%Y-%j", time.strptime(OMMS[1]["EPOCH"][:10], "%Y-%m-%d"))
    for text in (saved, as_kvn().replace(OMMS[1]["EPOCH"][:10], day)):
        assert (from_text(text) == from_text(as_json())).all()


@pytest.mark.parametrize(
    "orbit",
    [
        {"tle": "\n  OUR SAT  \r\n  {}  \r\n  {}\n\n".format(*OURS)},
        {"tle": ["0 OUR SAT", *(line.replace(" ", "\u00a0").replace("-", "\u2212") for line in OURS)]},
        {"tle": as_tle(), "name": OURS[0][2:7]},
    ],
)
def test_a_pasted_tle_is_the_same_orbit(orbit):
    assert (positions(orbit) == positions({"tle": OURS})).all()


def test_a_state_is_the_same_orbit_as_its_elements():
    elements = {"semi_major_km": 7000, "inclination_deg": 60, "node_deg": 90}
    speed = (398600.4418 / 7000) ** 0.5
    state = {"position_km": [0, 7000, 0], "velocity_km_s": [-speed / 2, 0, speed * 0.75**0.5]}
    assert np.abs(positions(state) - positions(elements)).max() < 1e-3


@pytest.mark.parametrize("write", FORMATS)
def test_a_file_that_is_cut_anywhere_is_refused_or_read_right(write):
    text = write()
    whole = from_text(text)
    for end in range(text.index("OUR SAT") + 1, len(text), 7):
        try:
            assert (from_text(text[:end]) == whole).all()
        except ValueError as error:
            assert "orbit.txt: line " in str(error) or "has no satellite" in str(error)


@pytest.mark.parametrize("write", [as_json, as_csv, as_kvn, as_xml])
@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("TEME", "GCRF", "REF_FRAME is 'GCRF'"),
        ("UTC", "GPS", "TIME_SYSTEM is 'GPS'"),
        ("SGP4", "DSST", "MEAN_ELEMENT_THEORY is 'DSST'"),
        (str(OMMS[1]["INCLINATION"]), "251.6", "INCLINATION is '251.6'"),
        (OMMS[1]["EPOCH"], "3/20/2026 12:00", "EPOCH is '3/20/2026"),
    ],
)
def test_a_bad_keyword_is_named_with_its_line(write, old, new, cause):
    before, _, after = write().rpartition(old)
    with pytest.raises(ValueError, match=f"orbit.txt: line {len(before.split(chr(10)))}: {cause}"):
        from_text(before + new + after)


@pytest.mark.parametrize(
    ("text", "name", "cause"),
    [
        (as_tle(), None, "holds 2 satellites; choose one with orbit.name: OTHER, {B}, OUR SAT"),
        (as_tle(), "sat", "has no satellite .* it has OUR SAT"),
        (as_tle() + "\n".join(["OUR SAT", *tle(eccentricity="0006704")]), "our sat", "at lines 5, 8"),
        (as_tle().replace("51.6416", "51.6417"), "our sat", "line 6: has the checksum"),
        (as_kvn().replace("[deg]", "[rad]"), "our sat", "in 'rad'"),
        (as_kvn().replace("REF_FRAME", "COMMENT"), "our sat", "has no REF_FRAME"),
        ("CCSDS_OEM_VERS = 2.0\n", None, "is a CCSDS OEM"),
        ('<!DOCTYPE a [<!ENTITY b "c"><!ENTITY d "&b;&b;">]><ndm>&d;</ndm>', None, "line 1: has a DOCTYPE"),
        ("[" * 100_000, None, "nested too deeply"),
        ("", None, "holds no TLE"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_file_is_refused_with_its_cause(text, name, cause):
    with pytest.raises(ValueError, match=f"orbit.file: .*{cause}"):
        from_text(text, name)


def test_an_oversize_file_is_refused():
    with Path("big.xml").open("wb") as file:
        file.truncate(MAX_BYTES + 1)
    with pytest.raises(ValueError, match="over the limit of 32 MiB"):
        positions({"file": "big.xml"})


@pytest.mark.parametrize(
    ("orbit", "cause"),
    [
        (
            {"tle": [with_checksum(OURS[0][:20] + "999" + OURS[0][23:]), OURS[1]]},
            r"tle\[1\]: .* day of the year is 999",
        ),
        ({"tle": tle(inclination="251.6416")}, r"tle\[2\]: .* inclination is 251.6416"),
        ({"position_km": [7e6, 0, 0], "velocity_km_s": [0, 7.5, 0]}, "position_km: is 7e.06 km from"),
        ({"position_km": [7e3, 0, 0], "velocity_km_s": [0, 7500, 0]}, "velocity_km_s: .* escapes"),
        ({"position_km": [7e3, 0, 0], "velocity_km_s": [0, 0, 0]}, "velocity_km_s: .* underground"),
        ({"position_km": [7e3, 0, 0]}, "velocity_km_s: is required"),
        ({"altitude_km": 500, "name": "x"}, "name: chooses"),
        ({"tle": OURS, "model": "j2"}, "model: does not apply"),
    ],
)
def test_a_bad_key_is_named(orbit, cause):
    with pytest.raises(ValueError, match=cause):
        positions(orbit)


def test_the_log_carries_what_was_read(cli):
    Path("here").mkdir()
    Path("here/fleet.xml").write_text(as_xml())
    truth = {"orbit": {"name": 100001}}
    Path("here/a.toml").write_text(tomli_w.dumps(with_orbit({"file": "fleet.xml", "name": "our sat"}, truth=truth)))
    assert truth_of(load_scenario("here/a.toml")).orbit.read.omm["INCLINATION"] == pytest.approx(97.4)
    assert cli("run", "here/a.toml", "--out", "a", "--no-report").status == 0
    Path("here/fleet.xml").unlink()
    assert cli("replay", "a/run.mcap").status == 0


def test_a_campaign_can_sweep_the_satellites_of_a_file():
    Path("fleet.tle").write_text(as_tle())
    vary = [{"key": "orbit.name", "sweep": list(NAMED)}]
    design = Design(load_scenario(with_orbit({"file": "fleet.tle", "name": "our sat"}, campaign={"vary": vary})))
    assert [list(design.scenario_for(run).orbit.read.tle) for run in (0, 1)] == [OTHER, list(OURS)]


@pytest.mark.parametrize(("days", "warned"), [(3, False), (-400, True)])
def test_a_stale_tle_is_warned_of(days, warned):
    start = load_scenario(with_orbit({"tle": OURS})).orbit.start
    epoch = (start + np.timedelta64(days, "D").item()).isoformat()
    warnings = simulate(with_orbit({"tle": OURS, "epoch": epoch})).summary["warnings"]
    assert any("the TLE is 400 days from the run," in warning for warning in warnings) == warned
