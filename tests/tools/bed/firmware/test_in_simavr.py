"""The firmware on an AVR, built with the real Arduino core. Only its pins, its I²C bus and its serial port are used."""

import math

import numpy as np
import pytest

from gyrostat.hal.errors import DeviceError
from gyrostat.hal.ports import new_commands, new_readings
from gyrostat.sim.emulators.chips import ChipBus
from gyrostat.tools.bed.firmware.write import write_firmware
from gyrostat.tools.bed.wiring import build_devices
from gyrostat.tools.config.scenario.load import load_scenario
from support.boards import DRIVES, DUTY, board_rig
from support.emulator import LEVEL_AND_STILL
from support.output_beds import PIEZO, RODS
from support.simavr import CYCLES_PER_US, Avr, NanoBed, build, connect

PORTD, OCR1A = 0x2B, 0x88
SAMPLE = LEVEL_AND_STILL._replace(gyro=(0.7, -1.9, 3.1), accel=(-2.2, 4.4, 8.5), mag=(21e-6, -9e-6, -43e-6))


class Bench:
    """A board and its driver, with no plant."""

    def __init__(self, folder, monkeypatch, rig, scenario, bus=None):
        write_firmware(scenario, rig, folder / "sketch")
        self.bus = bus or ChipBus(rig.settings.imu.chip, lambda: SAMPLE)
        self.avr = Avr(build(folder / "sketch", rig.settings.board.kind), self.bus)
        connect(self.avr, monkeypatch)
        self.driver = build_devices(rig, scenario).connections[0].driver
        self.readings, self.commands = new_readings(), new_commands()

    def drive(self):
        self.identity = self.driver.open()
        self.driver.arm()
        self.driver.enable()
        return self

    def tick(self, count=1, pins=()):
        """Gives the share of the last tick for which each pin was high."""
        for _ in range(count):
            self.driver.write(self.commands, 0)
            duties = self.avr.duties(pins, 0.02)
            self.driver.read(self.readings, round(self.avr.now_s * 1e9))
        return duties


def one_wheel(folder, monkeypatch, drive, **board):
    wheel, changes = DRIVES[drive]
    return Bench(folder, monkeypatch, board_rig(folder, wheel, **board), load_scenario("student-table", changes))


def test_a_nano_flies_the_students_table_with_ram_to_spare(tmp_path, monkeypatch):
    bed = NanoBed(
        tmp_path, monkeypatch, "duty", ["duration_s=6", "guidance.slews=[{at_s=0.5, to_rpy_deg=[0, 0, -30]}]"]
    )
    assert bed.fly()["status"] == "pass" and bed.errors_deg([0, 0, -30], 5, 6).max() < 1
    assert bed.avr.spare_ram > 900 and not bed.avr.pin(7).level


def test_a_bridge_opens_when_the_host_goes_even_on_a_dead_bus(tmp_path, monkeypatch):
    bench = one_wheel(tmp_path, monkeypatch, "duty", board="port = 'x', fault_pin = 4")
    avr, readings = bench.avr, bench.readings
    avr.chip.set_pin(avr.number(4), 1)
    assert bench.drive().identity == "Arduino Nano with MPU-6050" and avr.duties([7, 9], 0.02) == [0, 0]  # it coasts
    bench.commands.unit[0] = -0.3013  # between two of the timer's steps
    avr.turn_encoder((2, 3), -48 * 50)
    bench.tick(2)
    assert bench.tick(1, (7, 8, 9)) == pytest.approx([1, 1, 0.3], abs=0.04)  # simavr drops a pulse now and then
    counts = [avr.sleep(0.0005) or avr.chip.memory()[OCR1A] + 1 for _ in range(100)]
    assert np.mean(counts) / 256 == pytest.approx(0.3013, abs=2e-4)
    assert readings.spin.speed[0] == pytest.approx(-50 * math.tau, rel=3e-3)

    bench.bus.lose_power()
    bench.tick(2)
    assert readings.gyro.value[2] == pytest.approx(3.1, abs=1e-3)  # its zeros are not passed on
    assert bench.tick(6) == [] and avr.now_s - readings.gyro.stamp_ns / 1e9 < 0.03  # and it has been set up again

    avr.bus_is_dead.value = 1
    stamps = {bench.tick() or readings.gyro.stamp_ns for _ in range(15)}
    assert len(stamps) <= 3 and bench.driver.driving
    avr.sleep(0.21)
    assert avr.pin(7).level
    avr.sleep(0.02)
    assert avr.duties([7, 9], 0.02) == [0, 0]
    with pytest.raises(DeviceError, match="timeout has fired"):
        bench.tick()
    bench.driver.arm()
    avr.chip.set_pin(avr.number(4), 0)
    with pytest.raises(DeviceError, match="fault_pin is low"):
        bench.tick(2)


def test_the_hardware_watchdog_restarts_a_board_that_hangs(tmp_path, monkeypatch):
    bench = one_wheel(tmp_path, monkeypatch, "duty").drive()
    bench.tick(2)
    bench.avr.chip.hang()
    enabled = [bench.avr.sleep(0.07) or bench.avr.chip.memory()[PORTD] >> 7 for _ in range(3)]
    assert enabled == [1, 0, 0]
    with pytest.raises(DeviceError, match="has restarted"):
        bench.tick(2)


def test_a_stepper_ramps_down_when_the_host_goes(tmp_path, monkeypatch):
    bench = one_wheel(tmp_path, monkeypatch, "stepper").drive()
    bench.commands.unit[0], step = 150.0, bench.avr.pin(9)
    bench.tick(20)
    speeds, enabled = [], []
    for _ in range(9):
        before = step.steps
        bench.avr.sleep(0.1)
        speeds.append((step.steps - before) * math.tau / 200 / 0.1)
        enabled.append(bench.avr.pin(7).level)
    # At half of the wheel's 600 rad/s², from 0.24 s after the last command.
    assert speeds == pytest.approx([150, 150, 140.4, 111, 81, 51, 21, 0.6, 0], abs=2) and enabled == [1] * 7 + [0] * 2


def test_an_esc_has_its_resting_pulse_from_the_start_and_when_the_host_goes(tmp_path, monkeypatch):
    bench = one_wheel(tmp_path, monkeypatch, "esc")
    pin, widths = bench.avr.pin(9), []
    bench.commands.unit[0] = 0.6
    for step in (lambda: bench.avr.sleep(0.03), lambda: bench.drive().tick(3), lambda: bench.avr.sleep(0.27)):
        step()
        widths.append(pin.pulse / CYCLES_PER_US)
    assert widths == pytest.approx([1000, 1600, 1000], abs=15) and pin.steps == pytest.approx(
        50 * bench.avr.now_s, abs=2
    )


@pytest.mark.parametrize("chip", ["mpu9250", "icm20948", "bno055"])
def test_the_firmware_reads_each_chip_by_its_table(tmp_path, monkeypatch, chip):
    bench = one_wheel(tmp_path, monkeypatch, "duty", chip=chip, imu="magnetometer = true").drive()
    bench.tick(2)
    for name, count in (("gyro", 1.1e-3), ("accel", 0.01), ("mag", 0.18e-6)):
        assert list(getattr(bench.readings, name).value) == pytest.approx(getattr(SAMPLE, name), abs=count)


def test_the_host_refuses_other_wiring_and_another_chip(tmp_path, monkeypatch):
    scenario = load_scenario("student-table")
    bench = Bench(tmp_path, monkeypatch, board_rig(tmp_path, DUTY), scenario, ChipBus("mpu9250", lambda: SAMPLE))
    with pytest.raises(DeviceError, match='write chip = "mpu9250"'):
        bench.driver.open()
    bench.avr = Avr(bench.avr.built, ChipBus("mpu6050", lambda: SAMPLE, 0x69))
    connect(bench.avr, monkeypatch)
    with pytest.raises(DeviceError, match="no MPU-6050 answers at 0x68"):
        bench.driver.open()
    with pytest.raises(DeviceError, match="flashed from other wiring"):
        build_devices(board_rig(tmp_path, DUTY.replace("9", "10")), scenario).connections[0].driver.open()


def test_verify_prints_the_lines_that_mend_a_reversed_encoder_or_motor(tmp_path, monkeypatch):
    bed = NanoBed(tmp_path, monkeypatch, "duty")
    for leads, lines in ((False, "counts_per_turn = -48"), (True, "counts_per_turn = -48 and sign = -1")):
        bed.board.swap_leads, bed.board.swap_encoder = leads, not leads
        [problem] = bed.verify()
        assert f"write {lines} in its [[wheel]]" in problem
    bed.rewire(DUTY.replace("counts_per_turn = 48", lines.replace(" and", ",")))
    assert bed.verify() == []


def test_a_mega_drives_one_of_everything_and_makes_it_safe(tmp_path, monkeypatch):
    wheel = "pins = { pwm = 4, direction = 30, analog = 'A0' }, analog_rpm = [-1000, 1000], full_torque_nm = 4"
    more = """rod = [{ driver = 'board', pins = { forward = 2, reverse = 3 }, sign = -1 },
      { driver = 'board', pins = { pwm = 5, direction = 31 }, max_dipole_am2 = 4 }]
    thruster = [{ driver = 'board', pins = { valve = 8 } }, { driver = 'board', pins = { valve = 9 } }]
    piezo = [{ driver = 'board', pins = { pwm = 6 } }]
    mass = [{ driver = 'board', pins = { step = 10, direction = 11 }, travel_per_turn_m = 0.002 }]"""
    rig = board_rig(tmp_path, wheel, more, "mega", chip="lsm9ds1", imu="magnetometer = true")
    jets = {"positions_m": [[1, 0, 0]] * 2, "directions": [[0, 1, 0], [0, -1, 0]], "thrust_n": 1}
    changes = PIEZO | {"rate_hz": 50, "thrusters": jets, "magnetorquers": RODS["magnetorquers"]}
    bench = Bench(tmp_path, monkeypatch, rig, load_scenario("flexible-slew", changes)).drive()
    avr, commands, [mass] = bench.avr, bench.commands, bench.driver.wiring.masses
    avr.chip.set_analog(0, 3750)
    commands.unit[0], commands.piezo[0], commands.dipole, commands.thruster = 1, -50, [0.5, 1], [0.4, 1]
    mass.target, mass.travel, mass.max_rate = 0.01, 0.02, 0.002
    pins = (7, 4, 2, 3, 5, 8, 9, 6)
    bench.tick(5)
    duties = np.mean([bench.tick(1, pins) for _ in range(20)], axis=0)
    assert duties == pytest.approx([1, 0.25, 0.75, 1, 0.25, 0.4, 1, 0.25], abs=0.06)
    assert [*bench.readings.gyro.value, 1e5 * bench.readings.mag.value[0]] == pytest.approx(
        [*SAMPLE.gyro, 2.1], abs=2e-3
    )
    assert bench.readings.spin.speed[0] == pytest.approx(500 * math.tau / 60, rel=0.01)
    assert mass.position == pytest.approx(0.002 * 0.4, rel=0.2) == avr.pin(10).steps / 200 * 0.002
    avr.sleep(0.02)
    assert avr.duties((7, 9), 0.02) == [1, 0]  # a valve does not wait for the timeout
    avr.sleep(0.2)
    assert avr.duties(pins, 0.02) == pytest.approx([0] * 7 + [0.5], abs=0.04) and avr.spare_ram > 5000
