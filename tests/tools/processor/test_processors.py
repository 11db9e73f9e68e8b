"""`run --processor` and `--processor-port`, with a Cortex-M4 in QEMU and with programs that fail."""

import re
import shlex
import subprocess
import sys

import pytest

from gyrostat.tools import load_scenario
from gyrostat.tools.processor import lines
from gyrostat.tools.processor.generate import write_controller
from support import generated

RUN = ("run", "student-table", "--json", "--out", "out")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    write_controller(load_scenario("student-table"), folder := tmp_path_factory.mktemp("controller"))
    return folder


@pytest.fixture(scope="module")
def controller(folder):
    return shlex.quote(str(generated.make(folder)))


def test_a_cortex_m4_flies_the_table_to_its_requirement(cli, folder, tmp_path):
    command = shlex.join(generated.qemu(generated.make(folder, "m4.elf")))
    summary = cli(*RUN, "--set", "duration_s=12", "--processor", command).json
    assert summary["status"] == "pass" and summary["requirements"][0]["met"] and (tmp_path / "out/report.html").exists()
    assert 50_000 < summary["processor"]["mean_step_ns"] < summary["processor"]["worst_step_ns"] < 900_000
    python = cli("run", "student-table", "--set", "duration_s=12", "--json", "--no-report").json
    assert summary["hold_error_deg"] == pytest.approx(python["hold_error_deg"], rel=1e-9)


def test_a_board_on_a_serial_port_flies_twice_and_is_missed_when_it_goes(cli, folder):
    program = generated.make(folder, "m4-serial.elf", ARM_CFLAGS="-O0")
    with subprocess.Popen(generated.qemu(program, link=("-serial", "pty")), stdout=subprocess.PIPE, text=True) as board:
        try:
            port = re.search(r"/dev/\S+", board.stdout.readline())[0]
            run = ("run", "student-table", "--set", "duration_s=0.2", "--json", "--no-report")
            python, first, second = (cli(*run, *more).json for more in ([], *[["--processor-port", port]] * 2))
        finally:
            board.kill()
    assert first["ticks"] == 10 and first["fault"] is None
    assert first["rms_error_deg"] == second["rms_error_deg"] == pytest.approx(python["rms_error_deg"], rel=1e-9)
    gone = cli(*run, "--processor-port", "no-such-port")
    assert gone.status == 2 and "--processor-port no-such-port: cannot be opened" in gone.err


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ("exit 3", "has ended, with exit code 3"),
        ("sleep 60", "has not answered in 0.5 s"),
        ("yes", "has not answered in 0.5 s"),
        ("dd bs=1 count=5000 2>/dev/null | {}", "has ended, with exit code 0"),
        ("(dd bs=1 count=5000 2>/dev/null; sleep 60) | {}", "has not answered for 0.5 s"),
        (r"printf 'STAT\001\000x1234'; sleep 60", "sent a damaged reply"),
    ],
)
def test_a_program_that_fails_gives_a_fault(cli, monkeypatch, controller, script, cause):
    monkeypatch.setattr(lines, "PATIENCE_S", 0.5)
    monkeypatch.setattr(lines, "_EXIT_S", 0.3)
    outcome = cli(*RUN, "--no-report", "--processor", shlex.join(["sh", "-c", script.format(controller)]))
    assert (
        outcome.status == 1 and outcome.json["status"] == "fault" and f"the processor {cause}" in outcome.json["fault"]
    )


def test_a_controller_from_another_scenario_is_never_flown(cli, controller, tmp_path):
    summary = cli(*RUN, "--set", "control.damping=0.7", "--processor", controller).json
    assert "generated from another scenario" in summary["fault"] and summary["ticks"] == 1
    assert (tmp_path / "out" / "report.html").exists()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--processor", "./missing"], "cannot be started"),
        (["--processor", ""], "it is empty"),
        (["--processor", "'"], "cannot be started"),
        (["--processor", sys.executable, "--processor-port", "x"], "cannot be given with"),
        (["--processor", sys.executable, "--realtime"], "lockstep"),
        (["--set", f"processor={sys.executable}"], "processor"),
    ],
)
def test_bad_options_are_refused_before_anything_is_written(cli, tmp_path, options, cause):
    outcome = cli(*RUN, *options)
    assert outcome.status == 2 and cause in outcome.err and not (tmp_path / "out").exists()
