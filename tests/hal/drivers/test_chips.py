"""The chips' tables and their emulator, against drivers that others wrote."""

import importlib
import math
import sys
import time
from types import SimpleNamespace

import numpy as np
import pytest
import smbus2

from gyrostat.hal.chip_reader import ChipReader
from gyrostat.hal.chips import CHIPS
from gyrostat.hal.drivers import DeviceError, ImuChannel, Wiring
from gyrostat.hal.drivers.i2c import I2cDriver
from gyrostat.hal.ports import GRAVITY, new_readings
from gyrostat.sim.emulators.chips import ChipBus
from support.emulator import LEVEL_AND_STILL

SAMPLE = LEVEL_AND_STILL._replace(gyro=(0.7, -1.9, 3.1), accel=(-2.2, 4.4, 8.5), mag=(21e-6, -9e-6, -43e-6))


class CircuitPythonBus:
    def __init__(self, bus):
        self.bus, self.register = bus, 0

    def try_lock(self):
        return True

    def unlock(self): ...

    def writeto(self, address, buffer, *, start=0, end=None):
        if not self.bus.answers(address):
            raise OSError
        if data := bytes(buffer[start:end]):
            self.register = data[0]
            for register, value in enumerate(data[1:], self.register):
                self.bus.write_byte_data(address, register, value)

    def readfrom_into(self, address, buffer, *, start=0, end=None):
        buffer[start:end] = bytes(self.bus.read_i2c_block_data(address, self.register, len(buffer[start:end])))

    def writeto_then_readfrom(self, address, out, into, *, out_start=0, out_end=None, in_start=0, in_end=None):
        self.writeto(address, out, start=out_start, end=out_end)
        self.readfrom_into(address, into, start=in_start, end=in_end)


def adafruit(module, name, bus):
    return getattr(importlib.import_module(f"adafruit_{module}"), name)(CircuitPythonBus(bus))


def read_mpu6050(bus):
    chip = adafruit("mpu6050", "MPU6050", bus)
    return chip.gyro, chip.acceleration, None


def read_mpu9250(bus):
    from mpu9250_jmdev.mpu_9250 import MPU9250

    chip = MPU9250(gfs=0, afs=0)
    chip.configure()
    x, y, z = np.array(chip.readMagnetometerMaster()) * 1e-6
    return np.radians(chip.readGyroscopeMaster()), GRAVITY * np.array(chip.readAccelerometerMaster()), (y, x, -z)


def read_icm20948(bus):
    chip = adafruit("icm20x", "ICM20948", bus)
    return chip.gyro, chip.acceleration, np.array(chip.magnetic) * [1e-6, -1e-6, -1e-6]


def read_lsm9ds1(bus):
    chip = adafruit("lsm9ds1", "LSM9DS1_I2C", bus)
    gyro, accel, mag = (np.array(list(each)) for each in (chip.gyro, chip.acceleration, chip.magnetic))
    return gyro * [-1, 1, 1], accel * [-1, 1, 1], mag * 1e-4


def read_lsm6ds(bus):
    chip = adafruit("lsm6ds.lsm6ds33", "LSM6DS33", bus)
    return chip.gyro, chip.acceleration, None


def read_bno055(bus):
    chip = adafruit("bno055", "BNO055_I2C", bus)
    return chip.gyro, chip.acceleration, np.array(chip.magnetic) * 1e-6


def serve(monkeypatch, bus):
    bus.open = bus.close = lambda *path: None
    monkeypatch.setattr(smbus2, "SMBus", lambda *number: bus)
    return bus


@pytest.mark.parametrize("name", CHIPS)
def test_an_independent_driver_reads_what_ours_does(name, monkeypatch):
    """Those drivers choose ranges of their own, and leave each sensor in its own axes, which PX4's drivers give."""
    monkeypatch.setattr(time, "sleep", lambda seconds: None)
    monkeypatch.setitem(sys.modules, "micropython", SimpleNamespace(const=int))
    monkeypatch.setitem(sys.modules, "busio", SimpleNamespace(I2C=object, SPI=object, UART=object))
    monkeypatch.setitem(sys.modules, "digitalio", SimpleNamespace(DigitalInOut=object))
    theirs = globals()[f"read_{name}"](serve(monkeypatch, ChipBus(name, lambda: SAMPLE)))
    reader = ChipReader(ChipBus(name, lambda: SAMPLE), CHIPS[name], None, CHIPS[name].has_magnetometer)
    reader.start(time.sleep)
    for ours, other, true, count in zip(reader.sample(), theirs, SAMPLE[1:4], (1.1e-3, 0.01, 0.18e-6), strict=True):
        assert (ours is None) == (other is None)
        if ours:
            assert ours == pytest.approx(true, abs=count / 2)
            assert ours == pytest.approx(list(other), rel=1e-3, abs=count)


@pytest.mark.parametrize(
    ("fitted", "address", "named", "message"),
    [
        ("mpu9250", None, "mpu6050", 'its identity is 0x71; .* write chip = "mpu9250"'),
        ("mpu6050", 0x69, "mpu6050", "no MPU-6050 answers at 0x68; .* write address = 0x69"),
        ("lsm9ds1", 0x6A, "lsm6ds", 'write chip = "lsm9ds1"'),
    ],
)
def test_another_chip_or_address_is_named(fitted, address, named, message):
    with pytest.raises(DeviceError, match=message):
        ChipReader(ChipBus(fitted, lambda: SAMPLE, address), CHIPS[named], None, False).start(lambda seconds: None)


def wait_for(condition):
    deadline = time.monotonic() + 10
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def test_the_linux_driver_reads_off_the_loop_and_sees_a_restart(monkeypatch):
    bus = serve(monkeypatch, ChipBus("mpu9250", lambda: SAMPLE, 0x69))
    imu = ImuChannel((0, 1, 0, 0), magnetometer=True)
    driver = I2cDriver(Wiring(port="bus", baud=0, imu=imu, options={"chip": "mpu9250", "address": 0x69}))
    readings = new_readings()
    try:
        assert driver.open() == "MPU-9250 with AK8963"
        wait_for(lambda: driver.read(readings, 0) or readings.mag.valid)
        assert list(readings.gyro.value) == pytest.approx([0.7, 1.9, -3.1], abs=math.radians(0.01))
        assert list(readings.mag.value) == pytest.approx([21e-6, 9e-6, 43e-6], abs=0.1e-6)
        bus.lose_power()
        with pytest.raises(DeviceError, match="has restarted"):
            wait_for(lambda: driver.read(readings, 0))
        assert readings.gyro.value[0] == pytest.approx(0.7, abs=1e-3)
    finally:
        driver.close()


def test_a_missing_or_wrong_bus_is_explained(tmp_path):
    (tmp_path / "file").touch()
    for name, message in (("none", "turn I²C on"), ("file", "not an I²C bus")):
        with pytest.raises(DeviceError, match=message):
            I2cDriver(Wiring(port=str(tmp_path / name), baud=0, imu=ImuChannel(), options={"chip": "bno055"})).open()
