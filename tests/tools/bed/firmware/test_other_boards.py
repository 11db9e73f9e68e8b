"""The firmware for boards that have no simulator: built for this computer, against stand-ins for their cores."""

import math
import subprocess
from pathlib import Path

import numpy as np
import pytest

from gyrostat.hal.drivers.codecs import link
from gyrostat.hal.drivers.codecs.link import Kind, MotorMode, Status
from gyrostat.tools.bed.firmware.write import write_firmware
from gyrostat.tools.config.scenario.load import load_scenario
from support import require_program
from support.boards import board_rig

STRICT = ["-Wall", "-Wextra", "-Wpedantic", "-Wshadow", "-Werror", "-fsanitize=undefined", "-fno-sanitize-recover"]
EMPTY = "esp_idf_version.h esp_task_wdt.h hardware/clocks.h hardware/gpio.h hardware/pwm.h pico/time.h IWatchdog.h"
HOST, STRANGER = 2, 7
# The pins of a rotor's bridge and its speed, a second rotor's ESC and its tachometer, two gimbals, and the enable pin.
PINS = {
    "esp32": (25, 26, 34, 27, 35, 16, 17, 18, 19, 23),
    "pico": (6, 7, 26, 8, 10, 16, 17, 18, 19, 20),
    "stm32": ("PA6", "PA7", "PA0", "PB8", "PA1", "PB12", "PB13", "PB14", "PB15", "PA2"),
}


def build(folder, kind, port, *flags):
    *pins, enable = PINS[kind]
    cmgs = """rotor = [
      {{ driver = 'board', pins = {{ forward = {!r}, reverse = {!r}, analog = {!r} }}, {speeds} }},
      {{ driver = 'board', pins = {{ pulse = {!r}, tachometer = {!r} }}, counts_per_turn = 7, no_load_rpm = 9e3 }}]
    gimbal = [{{ driver = 'board', pins = {{ step = {!r}, direction = {!r} }}, steps_per_turn = 32000 }},
      {{ driver = 'board', pins = {{ step = {!r}, direction = {!r} }} }}]"""
    rig = board_rig(
        folder,
        "",
        cmgs.format(*pins, speeds="analog_rpm = [-1, 1], no_load_rpm = 9e3"),
        kind,
        enable,
        board=f"port = '{port}'",
    )
    sketch, *_ = write_firmware(load_scenario("scissored-pair"), rig, folder / "bed")
    for name in EMPTY.split():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).touch()
    flags += tuple((folder / "bed/build_opt.h").read_text().split() if kind == "stm32" else ())
    includes = [f"-I{folder}", f"-I{Path(__file__).with_name('stand_ins')}"]
    for command in (
        [require_program("gcc"), "-std=c99", *STRICT, "-c", "gs_link.c"],
        [
            require_program("g++"),
            "-std=c++17",
            *STRICT,
            *includes,
            *flags,
            "-x",
            "c++",
            sketch,
            "-x",
            "none",
            "gs_link.o",
        ],
    ):
        subprocess.run(command, cwd=sketch.parent, check=True)
    return sketch.with_name("a.out")


def command(duty, date_us=0):
    motors = [(MotorMode.DUTY, duty), (MotorMode.DUTY, 0.5)]
    return Kind.DATED_COMMAND, link.dated(date_us, link.command_body(motors, [0.5, 0]))


@pytest.mark.parametrize(
    ("kind", "port"), [("esp32", "udp://127.0.0.1:4210"), ("pico", "udp://127.0.0.1:1"), ("stm32", "x")]
)
def test_it_drives_its_pins_for_its_host_alone_and_times_out(tmp_path, kind, port):
    requests = [(HOST, Kind.HELLO, b""), (HOST, Kind.ARM, link.arm_body(200)), (HOST, *command(1, 2**32 - 500_000))]
    requests += [(HOST, *command(-0.25))] + [(STRANGER, *command(1))] * port.startswith("udp")
    frames = [(sender, link.encode(what, number, body)) for number, (sender, what, body) in enumerate(requests)]
    stream = b"".join(bytes([sender, len(frame)]) * port.startswith("udp") + frame for sender, frame in frames)
    board = subprocess.run(build(tmp_path, kind, port), input=stream, capture_output=True, check=True)

    info, _, stale, driving = link.Decoder().feed(board.stdout)
    assert link.parse_info(info.body).name.split()[1:] == ["--", "--"]  # no IMU has answered
    state = link.StateLayout(link.parse_info(info.body)).parse(driving.body)
    assert (stale.body[0], state.status) == (link.Refusal.STALE, Status.DRIVING)
    numbers = [pin if isinstance(pin, int) else 16 * (pin[1] == "B") + int(pin[2:]) for pin in PINS[kind]]
    forward, reverse, _, pulse, _, step, _, _, _, enable = numbers
    (watchdog_ms, *on), (_, *off) = (map(float, line.split()) for line in board.stderr.splitlines())
    (levels, hertz, _), (safe, _, steps) = np.reshape(on, (-1, 3)).T, np.reshape(off, (-1, 3)).T
    assert levels[[forward, reverse, enable]] == pytest.approx([0.75, 1, 1], abs=0.002) and watchdog_ms == 120
    assert hertz[[forward, pulse]] == pytest.approx([16000, 50], rel=1e-3)
    assert (levels[pulse] * 20000, safe[pulse] * 20000) == pytest.approx((1500, 1000), abs=1)
    assert not safe[[forward, reverse, enable]].any()
    assert steps[step] == pytest.approx(0.5 * 0.2 / math.tau * 32000, rel=0.03)


def test_an_esp32_core_that_can_wait_a_second_on_i2c_is_refused(tmp_path, capfd):
    with pytest.raises(subprocess.CalledProcessError):
        build(tmp_path, "esp32", "x", "-DESP_IDF_VERSION=0x050104")
    assert "Install version 3.2 or later" in capfd.readouterr().err
