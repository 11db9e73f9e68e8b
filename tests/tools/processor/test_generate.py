"""What `gyrostat generate` writes, and what it refuses."""

import re
import subprocess

import pytest

from gyrostat.native.sources import ROOT
from gyrostat.tools import load_scenario
from gyrostat.tools.processor.generate import controller_files
from gyrostat.tools.processor.scope import fingerprint
from gyrostat.tools.processor.statements import literal
from support import REPOSITORY, require_program

_PLUGIN = f"{REPOSITORY}/examples/sliding_mode.py:SlidingMode"


@pytest.mark.parametrize(
    ("scenario", "changes", "keys"),
    [
        ("agile-planned", [], ['steering.law = "planned"']),
        ("agile-fastest", [], ['guidance.profile = "fastest"']),
        ("cubesat-nadir", [], ["magnetorquers", "orbit", "guidance.frame"]),
        ("imaging-pass", [], ["orbit", "guidance.slews[1].to_ground_deg"]),
        ("thrusters", [], ["thrusters"]),
        ("flexible-slew", [], ["flexible.shaping"]),
        ("rate-tracking", [], ["guidance.sine"]),
        ("scissored-pair", [], ['cmg.layout = "scissored"']),
        ("air-bearing", ["excitation={}"], ["excitation"]),
        ("air-bearing", [f"control.law={_PLUGIN}"], ["control.law = "]),
        ("student-table", ["air_bearing.torsion_nm_rad=1e-4"], ["air_bearing.torsion_nm_rad"]),
        ("agile-pyramid", ["sensors.tracker.max_rate_deg_s=1"], ["max_rate_deg_s"]),
        ("agile-pyramid", ["guidance.keep_out=[{avoid=[1,0,0], half_angle_deg=5}]"], ["guidance.keep_out"]),
    ],
)
def test_what_only_python_can_fly_is_refused_by_name(cli, tmp_path, scenario, changes, keys):
    given = [scenario, *(word for each in changes for word in ("--set", each))]
    for command in (["generate", *given], ["run", *given, "--processor", "never-started"]):
        outcome = cli(*command, "--out", "out")
        assert outcome.status == 2 and all(key in " ".join(outcome.err.split()) for key in keys), outcome.err
    assert not (tmp_path / "out").exists()


def test_the_kernels_are_those_of_the_python_loop_but_for_their_sizes():
    files = controller_files(load_scenario("agile-pyramid"))
    kernels = [name for name in files if (ROOT / name).exists()]
    assert {"flight/control.c", "kalman/kalman.c", "steering/step.c"} <= {*kernels} and "mems/mems.c" not in files
    for name in kernels:
        lines = zip(files[name].splitlines(), (ROOT / name).read_text().splitlines(), strict=True)
        assert all(re.match(r"#define GS_\w+ \d+", own) for own, original in lines if own != original)
    assert "#define GS_MAX_UNITS 4 " in files["frames.h"] and "#define GS_HISTORY_STEPS 32\n" in files["gs_sizes.h"]
    assert "f->control.kp = 4.5; /* 1/s^2 */" in files["gs_constants.c"]


def test_one_controller_serves_every_plant_and_length_of_run():
    def of(*changes):
        return load_scenario("air-bearing", list(changes))

    other_plant = of("seed=5", "duration_s=3", "truth.vehicle.inertia_kgm2=[0.36,0.4,0.5]", "require.hold_error_deg=2")
    assert controller_files(other_plant) == controller_files(of())
    assert fingerprint(of("control.damping=0.8")) != fingerprint(of())


def test_a_folder_is_never_overwritten(cli, tmp_path):
    assert "make -C c" in cli("generate", "student-table", "--out", "c").out
    (tmp_path / "c" / "gs_constants.c").write_text("mine")
    outcome = cli("generate", "air-bearing", "--out", "c")
    assert outcome.status == 2 and "already exists" in outcome.err
    assert (tmp_path / "c" / "gs_constants.c").read_text() == "mine"


@pytest.mark.parametrize("name", ["student-table", "agile-pyramid"])
def test_it_and_the_readmes_main_loop_pass_clangs_warnings(cli, tmp_path, name):
    assert cli("generate", name, "--out", "c").status == 0
    folder = tmp_path / "c"
    (folder / "main.c").write_text(re.search(r"```c\n(.*?)```", (folder / "README.md").read_text(), re.DOTALL)[1])
    command = ["make", f"CC={require_program('clang')}", "CFLAGS=-Werror -fsyntax-only -Qunused-arguments"]
    subprocess.run(command, cwd=folder, check=True)


def test_text_is_written_as_c():
    assert literal(['a "b"\n°', None, -float("inf"), 0.1, True]) == r'{"a \"b\"\n\302\260", NULL, -INFINITY, 0.1, 1}'


def test_quick_division_and_root_give_the_librarys_results(tmp_path):
    folder, program = REPOSITORY / "tools" / "processor" / "folder", tmp_path / "doubles"
    sources = [REPOSITORY / "tests" / "native" / "quick_doubles.c", folder / "gs_doubles.c"]
    subprocess.run([require_program("cc"), "-O2", "-DGS_QUICK_DOUBLES", *sources, "-lm", "-o", program], check=True)
    assert subprocess.check_output([program], text=True) == "0 wrong\n"
