"""Attitude files as teams exchange them. Each is written here from SciPy's rotations."""

import time
from datetime import datetime, timedelta

import numpy as np
import pytest
from ccsds_ndm.ndm_io import NdmIo
from scipy.spatial.transform import Rotation

from gyrostat.tools import load_log, load_scenario, simulate
from support.orbits import satellite, turn

TIMES = np.arange(0, 21.0, 2)
BODY = Rotation.from_euler("ZYX", np.column_stack([30 + TIMES, 20 - 0.02 * TIMES**2, -40 + 0.5 * TIMES]), degrees=True)
RADIAL = Rotation.from_matrix([[0, 1, 0], [0, 0, -1], [-1, 0, 0]])  # its columns are R, T and N in the orbit frame
ISO, UTCG = "%Y-%m-%dT%H:%M:%S.%f", "%d %b %Y %H:%M:%S.%f"


def dates(form=ISO, ahead_s=0.0):
    return [f"{datetime(2026, 3, 20, 12) + timedelta(seconds=t + ahead_s):{form}}" for t in TIMES]


def lines(stamps, values, between=" "):
    return [between.join([str(stamp), *(f"{x:.12f}" for x in row)]) for stamp, row in zip(stamps, values, strict=True)]


def aem(values=None, stamps=None, version="1.0", rows=slice(None), **keys):
    meta = {"OBJECT_NAME": "A", "OBJECT_ID": "B", "REF_FRAME_A": "EME2000", "REF_FRAME_B": "SC_BODY_1"}
    meta |= {"ATTITUDE_DIR": "A2B", "QUATERNION_TYPE": "LAST"} if version == "1.0" else {}
    meta |= {"TIME_SYSTEM": "UTC", "ATTITUDE_TYPE": "QUATERNION"} | keys
    data = lines(stamps or dates(), BODY.as_quat() if values is None else values)[rows]
    head = [f"CCSDS_AEM_VERS = {version}", "COMMENT a = b", "META_START", *(f"{k} = {v}" for k, v in meta.items() if v)]
    return "\n".join([*head, "META_STOP", "", "DATA_START", *data, "DATA_STOP", ""])


def xml(version="1.0", state="quaternionState"):
    meta = "<REF_FRAME_A>ICRF</REF_FRAME_A><REF_FRAME_B>SC_BODY</REF_FRAME_B><TIME_SYSTEM>UTC</TIME_SYSTEM>"
    meta += "<ATTITUDE_TYPE>QUATERNION</ATTITUDE_TYPE>" + "<ATTITUDE_DIR>A2B</ATTITUDE_DIR>" * (version == "1.0")
    states = [
        f"<attitudeState><{state}><EPOCH>{date}</EPOCH>\n<quaternion><Q1>{x}</Q1><Q2>{y}</Q2><Q3>{z}</Q3><QC>{w}</QC>"
        f"</quaternion></{state}></attitudeState>"
        for date, (x, y, z, w) in zip(dates(), BODY.as_quat().tolist(), strict=True)
    ]
    head = f'<?xml version="1.0" encoding="UTF-8"?>\n<aem xmlns="urn:ccsds" id="CCSDS_AEM_VERS" version="{version}">'
    return "\n".join(
        [head, f"<body><segment><metadata>{meta}</metadata><data>", *states, "</data></segment></body></aem>"]
    )


def stk(form="Quaternions", values=None, stamps=TIMES, **keys):
    keys = {"ScenarioEpoch": "20 Mar 2026 12:00:00.000", "CoordinateAxes": "J2000", "InterpolationOrder": 1} | keys
    head = ["stk.v.11.0", "# a remark", "BEGIN Attitude", *(f"{k}\t{v}" for k, v in keys.items() if v)]
    data = lines(stamps, BODY.as_quat() if values is None else values)
    return "\n".join([*head, f"AttitudeTime{form}", *data, "END Attitude", ""])


def csv(title, stamps):
    return "\n".join([f"{title},qx,qy,qz,qw", *lines(stamps, BODY.as_quat(), ",")])


def read(folder, text, **sections):
    (path := folder / "attitude.txt").write_text(text, encoding="utf-8")
    scenario = satellite(duration_s=20, guidance={"trajectory": {"file": path}}) | sections
    return load_scenario({key: value for key, value in scenario.items() if value is not None})


INERTIAL = {
    "AEM 1": aem(),
    "AEM 2": aem(version="2.0", REF_FRAME_A="icrf"),
    "scalar first": aem(BODY.as_quat(scalar_first=True), QUATERNION_TYPE="FIRST"),
    "B2A": aem(BODY.inv().as_quat(), ATTITUDE_DIR="B2A"),
    "body first": aem(BODY.inv().as_quat(), version="2.0", REF_FRAME_A="SC_BODY_1", REF_FRAME_B="GCRF"),
    "body first, B2A": aem(REF_FRAME_A="SC_BODY_1", REF_FRAME_B="ICRF", ATTITUDE_DIR="B2A"),
    "TAI": aem(stamps=dates(ahead_s=37), TIME_SYSTEM="TAI"),
    "GPS": aem(stamps=dates(ahead_s=18), TIME_SYSTEM="GPS"),
    "TT": aem(stamps=dates(ahead_s=69.184), TIME_SYSTEM="TT"),
    "day of the year": aem(stamps=dates("%Y-%jT%H:%M:%SZ")),
    "with rates": aem(np.hstack([BODY.as_quat(), np.ones((11, 3))]), ATTITUDE_TYPE="QUATERNION/RATE"),
    "Euler": aem(BODY.as_euler("ZXY", degrees=True), ATTITUDE_TYPE="EULER_ANGLE", EULER_ROT_SEQ="312"),
    "Euler 2": aem(BODY.as_euler("ZXZ", degrees=True), None, "2.0", ATTITUDE_TYPE="EULER_ANGLE", EULER_ROT_SEQ="ZXZ"),
    "segments": aem(rows=slice(5)) + aem(rows=slice(4, None)).split("\n", 1)[1],
    "usable times": aem(rows=slice(7), USEABLE_STOP_TIME=dates()[5])
    + aem(rows=slice(3, None), USEABLE_START_TIME=dates()[5]).split("\n", 1)[1],
    "XML 1": xml(),
    "XML 2": "\n" + xml("2.0", "quaternionEphemeris"),
    "STK": stk(NumberOfAttitudePoints=11),
    "STK, earlier epoch": stk(stamps=TIMES + 86460, ScenarioEpoch="19 Mar 2026 11:59:00"),
    "STK, no epoch": stk(ScenarioEpoch=None),
    "STK, dated": stk(stamps=dates(UTCG), TimeFormat="UTCG"),
    "STK, scalar first": stk("QuatScalarFirst", BODY.as_quat(scalar_first=True)),
    "STK, Euler": stk("EulerAngles", BODY.as_euler("ZXZ", degrees=True), Sequence=313),
    "STK, YPR": stk("YPRAngles", BODY.as_euler("zyx", degrees=True), Sequence=321),
    "STK, RPY": stk("YPRAngles", BODY.as_euler("xyz", degrees=True)[:, ::-1], Sequence=123),
    "STK, matrix": stk("DCM", BODY.inv().as_matrix().reshape(-1, 9)),
    "ISO": csv("time", dates(ISO + "Z")),
    "zone": csv("time", dates(ISO + "+02:00", 7200)),
    "UTCG": csv("Time (UTCG)", dates(UTCG)),
    "TAIG": csv("Time (TAIG)", dates(UTCG, 37)),
    "EpSec": csv("Time (EpSec)", TIMES),
}
IN_ORBIT = {
    "LVLH": aem(REF_FRAME_A="LVLH"),
    "RTN": aem((RADIAL.inv() * BODY).as_quat(), REF_FRAME_A="RTN"),
    "STK's VVLH": stk(CoordinateAxes="Custom VVLH Satellite/A"),
    "STK's LVLH": stk(values=(RADIAL.inv() * BODY).as_quat(), CoordinateAxes="AWB LVLH Satellite/A"),
}


@pytest.mark.parametrize("form", INERTIAL | IN_ORBIT)
def test_each_form_gives_the_rows_of_the_plain_table(form, tmp_path):
    trajectory = read(tmp_path, (INERTIAL | IN_ORBIT)[form]).guidance.trajectory
    np.testing.assert_array_equal(trajectory.table[:, 0], TIMES)
    assert (turn(trajectory.table[:, 1:]).inv() * BODY).magnitude().max() < 1e-10
    assert (trajectory.frame == "orbit") == (form in IN_ORBIT)


@pytest.mark.parametrize("form", ["AEM 1", "LVLH"])
def test_a_file_keeps_its_own_frame_whatever_the_scenarios(form, tmp_path):
    scenario, flown = read(tmp_path, (INERTIAL | IN_ORBIT)[form]), []
    for scenario.guidance.frame in ("inertial", "orbit"):
        log = simulate(scenario).log
        flown.append(turn(log.vector("qref")[20::20]))
    r, v = log.vector("r")[20::20], log.vector("v")[20::20]
    axes = np.stack([np.cross(np.cross(r, v), r), np.cross(v, r), -r], axis=2)
    frame = Rotation.from_matrix(axes / np.linalg.norm(axes, axis=1, keepdims=True))
    expected = frame * BODY[1:-1] if form == "LVLH" else BODY[1:-1]
    assert max((each.inv() * expected).magnitude().max() for each in flown) < 1e-8


def test_without_an_orbit_dates_count_from_the_first(tmp_path):
    table = read(tmp_path, aem(stamps=dates(ahead_s=1e6)), orbit=None).guidance.trajectory.table
    np.testing.assert_array_equal(table[:, 0], TIMES)
    with pytest.raises(ValueError, match=r"needs \[orbit\]"):
        read(tmp_path, IN_ORBIT["LVLH"], orbit=None)


BOMB = '<?xml version="1.0"?>\n<!DOCTYPE aem [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;&a;">]><aem>&b;</aem>'
REFUSED = {
    "line 6: REF_FRAME_A 'ITRF-97' cannot be used": aem(REF_FRAME_A="ITRF-97"),
    "line 7: REF_FRAME_B is 'STARTRACKER_1'": aem(REF_FRAME_B="STARTRACKER_1"),
    "line 10: TIME_SYSTEM 'MET'": aem(TIME_SYSTEM="MET"),
    "line 11: ATTITUDE_TYPE 'SPIN'": aem(ATTITUDE_TYPE="SPIN"),
    "QUATERNION_TYPE is missing": aem(QUATERNION_TYPE=None),
    "ATTITUDE_DIR is missing": aem(ATTITUDE_DIR=None),
    "CENTER_NAME 'MARS'": aem(REF_FRAME_A="LVLH", CENTER_NAME="MARS"),
    "line 25: the file ends with no DATA_STOP": aem()[:-14],
    "line 17: has 3 numbers": aem().replace(" " + lines([""], BODY[2:3].as_quat())[0].split()[0], ""),
    "line 15: '0.x' is not a usable number": aem().replace(lines([""], BODY[:1].as_quat())[0].split()[1], "0.x"),
    "line 16: '2026-02-30T12:00:02.000000' is not a date": aem().replace("03-20T12:00:02", "02-30T12:00:02"),
    "line 17: time is out of order": aem().replace("T12:00:04", "T12:00:01"),
    "line 15: the quaternion's length is 2": aem(2 * BODY.as_quat()),
    "the attitude jumps": aem(rows=slice(5)) + aem(BODY.inv().as_quat(), rows=slice(4, None)).split("\n", 1)[1],
    "line 1: this is a CCSDS OEM": aem().replace("AEM", "OEM"),
    "orbit.epoch = 2026-03-21T12:00:00Z would start": aem(stamps=dates(ahead_s=86400)),
    "line 2: has a DOCTYPE": BOMB,
    "line 25: the XML is damaged or cut short": xml()[:-60],
    "line 5: CoordinateAxes 'Fixed'": stk(CoordinateAxes="Fixed"),
    "CoordinateAxes is missing": stk(CoordinateAxes=None),
    "Sequence is missing": stk("EulerAngles", np.zeros((11, 3))),
    "the form 'AttitudeTimeECIVector'": stk("ECIVector"),
    "the keyword 'RepeatPattern'": stk(RepeatPattern=" "),
    "NumberOfAttitudePoints is 12, but there are 11": stk(NumberOfAttitudePoints=12),
    "line 18: the file ends with no END Attitude": stk()[:-20],
    "line 8: the matrix is not a rotation": stk("DCM", -BODY.as_matrix().reshape(-1, 9)),
    "row 2: '03/04/2026' does not say which is the day": csv("time", dates("03/04/%Y %H:%M:%S")),
    "its clock cannot be used": csv("Time (LCLG)", dates(UTCG)),
}


@pytest.mark.parametrize("words", REFUSED)
def test_what_cannot_be_honoured_is_refused_by_name_and_line(words, tmp_path):
    with pytest.raises(ValueError, match=r"guidance.trajectory.file: .*attitude.txt: ") as refusal:
        read(tmp_path, REFUSED[words])
    assert words in str(refusal.value)


def test_an_oversize_file_is_refused_at_once(tmp_path):
    with (path := tmp_path / "huge.aem").open("w") as file:
        file.write(aem())
        file.truncate(2**33)
    began = time.process_time()
    with pytest.raises(ValueError, match="over the limit of 64 MiB"):
        load_scenario(satellite(guidance={"trajectory": {"file": path}}))
    assert time.process_time() - began < 1


@pytest.mark.parametrize("in_orbit", [True, False])
def test_an_exported_aem_is_read_by_another_library_and_flies_again(in_orbit, cli, tmp_path):

    slews = [{"at_s": 1, "to_rpy_deg": [20, -10, 5]}, {"at_s": 25, "by_deg": 90, "about": [0, 0, 1]}]
    scenario = satellite(name="Über\n= 1", duration_s=30, guidance={"max_rate_deg_s": 2, "slews": slews})
    scenario["guidance"] |= {"frame": "orbit"} if in_orbit else {}
    scenario = {key: value for key, value in scenario.items() if in_orbit or key != "orbit"}
    first = simulate(load_scenario(scenario), out=tmp_path / "first")
    path = tmp_path / "a.aem"
    assert cli("export", tmp_path / "first/run.mcap", "--aem", path).status == 0
    [segment] = NdmIo().from_path(path).body.segment
    assert not in_orbit or segment.metadata.start_time.startswith("2026-03-20T12:00:00")
    quaternions = [state.quaternion_state.quaternion for state in segment.data.attitude_state]
    written = Rotation.from_quat([[each.q1, each.q2, each.q3, each.qc] for each in quaternions])
    assert (written.inv() * turn(first.log.vector("q"))).magnitude().max() < 1e-12
    scenario["guidance"] |= {"slews": [], "trajectory": {"file": path}}
    again = simulate(load_scenario(scenario), out=tmp_path / "again")
    assert np.degrees((turn(again.log.vector("q")).inv() * written).magnitude().max()) < 0.02
    path.unlink()
    assert load_log(tmp_path / "again/run.mcap").scenario.guidance.trajectory.frame == "inertial"
    assert cli("replay", tmp_path / "again/run.mcap").status == 0
