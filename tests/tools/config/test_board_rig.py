"""The rig file's `[board]`, its pins, and what they can fly."""

import pytest

from gyrostat.hal.errors import InputError
from gyrostat.hal.ports import new_readings
from gyrostat.tools.bed.board import cautions, enable_pins, signature
from gyrostat.tools.bed.wiring import build_devices
from gyrostat.tools.config.scenario.load import load_scenario
from support.boards import DUTY, ESC, STEPPER, board_rig

ROD = "rod = [{ driver = 'board', pins = { %s } }]"


@pytest.mark.parametrize(
    ("kind", "wheel", "more", "message"),
    [
        (
            "nano",
            "pins = { pwm = 8, direction = 9 }",
            "",
            r"pins.pwm: pin 8 of the Arduino Nano has no PWM; .* 3, 5, 6, 9",
        ),
        (
            "nano",
            "pins = { pwm = 9, direction = 7 }",
            "",
            r"enable_pin: pin 7 is already used by wheel\[1\].pins.direction",
        ),
        ("nano", "pins = { pwm = 9, direction = 'a4' }", "", "pin A4 is already used by the IMU's SDA"),
        ("nano", "pins = { pwm = 9, direction = 'A6' }", "", "pin A6 .* has no digital"),
        ("uno", "pins = { pwm = 9, direction = 13 }", "", "blinked by the bootloader"),
        ("uno", "pins = { pwm = 9, direction = 1 }", "", "carries the serial port"),
        ("uno", "pins = { pwm = 9, direction = 30 }", "", "the Arduino Uno has no pin 30"),
        ("nano", "pins = { pwm = 9, direction = 8, encoder = [4, 2] }, counts_per_turn = 48", "", "4 .* no interrupt"),
        ("pico", "pins = { pulse = 2 }", ROD % "pwm = 3, direction = 6", "shares PWM slice 1 with wheel"),
        ("nano", ESC, ROD % "pwm = 10, direction = 4", "pins.pulse takes its timer 1"),
        ("nano", STEPPER, ROD % "pwm = 11, direction = 4", "pin 11 has no PWM here"),
        ("pico", "pins = { forward = 0, reverse = 'GP16' }", "", "pin 16 shares its PWM output with pin 0"),
        ("esp32", "pins = { pwm = 34, direction = 4 }", "", "is an input only"),
        ("stm32", "pins = { pwm = 9, direction = 8 }", "", 'write its name, such as "PA0"'),
        ("nano", "pins = { pwm = 9 }", "", "must have one of these outputs: pwm with direction; forward with reverse"),
        ("nano", "pins = { pwm = 9, forward = 5, reverse = 6 }", "", "write this pin as enable"),
        ("nano", "pins = { pwm = 9, direction = 8, encoder = [2, 3] }", "", "counts_per_turn: is required"),
        ("nano", "pins = { pwm = 9, direction = 8, tachometer = 2 }, counts_per_turn = 7", "", "gives no direction"),
        ("nano", DUTY + ", steps_per_turn = 400", "", "steps_per_turn: applies only with pins.step"),
        ("nano", DUTY + ", port = 'x'", "", r"write it in \[board\]"),
        ("nano", ESC + ", sign = -1", "", "swap two of the motor's leads"),
        ("nano", ESC + ", pulse_us = [2000, 1000]", "", "must rise"),
    ],
)
def test_wiring_that_cannot_work_is_refused_by_name(tmp_path, kind, wheel, more, message):
    with pytest.raises(InputError, match=message):
        board_rig(tmp_path, wheel, more, kind=kind)


@pytest.mark.parametrize(
    ("wheel", "changes", "message"),
    [
        (DUTY, [], 'write wheels.command = "duty", or full_torque_nm'),
        (STEPPER, ["wheels.command=speed"], "write wheels.tachometer = false"),
        (ESC, ["wheels.command=duty", "wheels.tachometer=false"], "write wheels.reversible = false"),
        (STEPPER + ", steps_per_turn = 3200", ["wheels.command=speed", "wheels.tachometer=false"], "fewer microsteps"),
        (DUTY.replace("48", "4096"), ["wheels.command=duty"], "170667 interrupts a second"),
    ],
)
def test_a_scenario_for_another_drive_is_refused(tmp_path, wheel, changes, message):
    with pytest.raises(InputError, match=message):
        build_devices(board_rig(tmp_path, wheel), load_scenario("one-axis-table", changes))


def test_the_signature_follows_the_wiring_alone_and_never_changes(tmp_path):
    def signed(wheel, **board):
        return signature(board_rig(tmp_path, wheel, **board).settings)

    assert signed(DUTY) == signed(DUTY.replace("48", "-48").replace("9", "'D9'") + ", sign = -1") == "nano-53584eed"
    others = [signed(DUTY.replace(*change)) for change in (("9", "10"), ("48", "44"), ("2, 3", "3, 2"))]
    others += [signed(DUTY, enable=None), signed(DUTY, kind="uno"), signed(DUTY, chip="bno055"), signed(DUTY)]
    assert len(set(others)) == len(others)


def test_wiring_that_cannot_coast_is_named(tmp_path):
    assert not list(cautions(board_rig(tmp_path, DUTY).settings))
    for more, enable, message in (("", None, "cannot coast: zero"), (ROD % "pwm = 5, direction = 4", 7, "with rod 1")):
        [caution] = cautions(board_rig(tmp_path, DUTY, more, enable=enable).settings)
        assert caution.startswith("wheel 1") and message in caution


def test_a_stepper_does_not_share_the_enable_pin_of_a_bridge(tmp_path):
    assert enable_pins(board_rig(tmp_path, STEPPER).settings) == {"wheel[1]": "7"}
    rig = board_rig(tmp_path, STEPPER, ROD % "pwm = 5, direction = 4")
    assert enable_pins(rig.settings) == {"wheel[1]": None, "rod[1]": "7"}


def test_iron_is_taken_out_in_the_sensors_axes(tmp_path):
    iron = "magnetometer = true, mounting_rpy_deg = [0, 0, 90], magnetometer_offset_ut = [10, 0, -5], "
    iron += "magnetometer_matrix = [[2, 0.5, 0], [0, 1, 0], [0, 0, 1]]"
    [connection] = build_devices(board_rig(tmp_path, DUTY, chip="bno055", imu=iron)).connections
    readings = new_readings()
    connection.wiring.imu.report(readings, 0, [0.0] * 3, [0.0] * 3, [11e-6, 4e-6, 0.0])
    assert list(readings.mag.value) == pytest.approx([-4e-6, 4e-6, 5e-6])
