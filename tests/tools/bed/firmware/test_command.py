"""`gyrostat firmware`."""

import configparser
import json
import sys

from support.boards import DUTY, board_rig


def test_it_writes_a_sketch_and_a_wiring_table_on_any_system(cli, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "termios", None)
    board_rig(tmp_path, DUTY, enable=None)
    written = cli("firmware", "student-table", "--rig", "rig.toml", "--out", "my_table", "--json")
    summary = json.loads(written.out)
    assert written.status == 0 and summary["files"][0] == "my_table/my_table.ino"
    assert {"pin": "9", "to": "wheel 1: PWM input", "resistor": "10 kΩ to ground"} in summary["wiring"]
    assert "wheel 1 cannot coast" in summary["warnings"][0] in (tmp_path / "my_table/wiring.md").read_text()
    project = configparser.ConfigParser()
    project.read(tmp_path / "my_table/platformio.ini")
    assert project["env:nano"]["framework"] == "arduino"


def test_what_it_refuses_leaves_nothing(cli, tmp_path):
    board_rig(tmp_path, DUTY)
    (tmp_path / "plain.toml").write_text("format = 1\nimu = { driver = 'vn100', port = 'x' }")
    (tmp_path / "used").mkdir()
    (tmp_path / "used/rig.h").write_text("mine")
    for scenario, rig, out, message in (
        ("student-table", "plain.toml", "new", "board: is required"),
        ("one-axis-table", "rig.toml", "new", 'wheels.command = "duty"'),
        ("student-table", "rig.toml", "my table", "folder name of letters"),
        ("student-table", "rig.toml", "used", "never overwritten"),
    ):
        refused = cli("firmware", scenario, "--rig", rig, "--out", out)
        assert refused.status == 2 and message in refused.err
    assert {path.name for path in tmp_path.rglob("*")} == {"rig.toml", "plain.toml", "used", "rig.h"}
