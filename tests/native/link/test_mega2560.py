"""The example sketch of releases 1 and 2, behind the real bootloader in simavr, against the real driver."""

import math
import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest

from gyrostat.hal.drivers import ImuChannel, MotorChannel, Wiring
from gyrostat.hal.drivers.link import LinkDriver
from gyrostat.hal.errors import DeviceError
from gyrostat.hal.ports import new_commands, new_readings
from gyrostat.sim.emulators.board import BOOT_NS
from support import REPOSITORY
from support.simavr import ARDUINO, Avr, build, connect, load_hex

BOOTLOADER, OCR3A = 0x3E000, 0x98  # the second is the duty of pin 5
CONSTANT_CHIP = SimpleNamespace(
    answers=lambda address: address == 0x68,
    read_i2c_block_data=lambda address, register, count: [0xF0] * count,
    write_byte_data=lambda address, register, value: None,
)


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mega")
    shutil.copytree(REPOSITORY / "native/link", folder, dirs_exist_ok=True)
    shutil.copy(Path(__file__).with_name("released_sketch.ino"), folder)
    built = build(folder, "mega")
    load_hex(ARDUINO / "bootloaders/stk500v2/stk500boot_v2_mega2560.hex", built.flash)
    return built


class Mega(Avr):
    def __init__(self, built):
        super().__init__(built, CONSTANT_CHIP, BOOTLOADER)
        self.chip.set_analog(0, 3750)

    @property
    def output(self):
        return bool(self.pin(2).level), self.chip.memory()[OCR3A]


def test_the_driver_waits_out_the_bootloader_and_flies_the_sketch_until_it_times_out(built, monkeypatch):
    mega = Mega(built)
    connect(mega, monkeypatch)
    wheel = MotorChannel(name="wheel 1", index=0, id=1)
    driver = LinkDriver(Wiring(port="mega", baud=500_000, imu=ImuChannel(), motors=(wheel,)))
    readings, commands = new_readings(), new_commands()

    def tick():
        driver.write(commands, 0)
        mega.sleep(0.01)
        driver.read(readings, round(mega.now_s * 1e9))

    assert driver.open() == "four wheels, link version 1"
    driver.arm()
    commands.unit[0] = 0.02
    stamps = {tick() or readings.gyro.stamp_ns for _ in range(20)}
    assert driver.driving and mega.output == (True, 51) and (len(stamps), driver.bad_frames) == (20, 0)
    assert readings.spin.speed[0] == pytest.approx(250, abs=1)
    assert list(readings.gyro.value) == pytest.approx([math.radians(-3856 / 131)] * 3)
    mega.sleep(0.22)
    assert mega.output[0]
    mega.sleep(0.02)
    assert not mega.output[0]
    with pytest.raises(DeviceError, match="timeout has fired"):
        tick()


def test_one_early_byte_keeps_the_bootloader_from_starting_the_sketch(built):
    """As the emulated board has it."""
    for greeting in (b"", b"\0"):
        mega = Mega(built)
        mega.sleep(0.05)
        mega.write(greeting)
        mega.sleep(BOOT_NS / 1e9 - 0.1)
        assert mega.in_bootloader.value
        mega.sleep(0.1)
        assert mega.in_bootloader.value == bool(greeting)
