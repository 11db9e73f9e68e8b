"""The order in which drivers are called, whatever happens."""

import math

import pytest

from gyrostat.hal.drivers import DeviceError, MotorChannel, Wiring
from gyrostat.hal.drivers.devices import Connection, Devices
from gyrostat.hal.ports import new_commands


class Recorder:
    driving = True

    def __init__(self, index):
        self.motor = MotorChannel(name=f"wheel {index + 1}", index=index)
        self.calls, self.mishaps = [], {}

    def _call(self, name):
        self.calls.append(name)
        self.mishaps.get(name, lambda: None)()

    def read(self, readings, now_ns):
        self.motor.report(readings, now_ns, 0.0)

    def write(self, commands, now_ns):
        self.motor.torque(commands)
        self._call("write")

    def __getattr__(self, name):
        return lambda *arguments: self._call(name)


class Rig:
    def __init__(self):
        self.now_s, self.commands = 0.0, new_commands()
        self.commands.enabled = 1
        self.drivers = [Recorder(0), Recorder(1)]
        connections = [Connection(Wiring(port="p", baud=1, motors=(each.motor,)), each) for each in self.drivers]
        self.devices = Devices(connections, lambda: self.now_s)

    def run(self, ticks):
        for _ in range(ticks):
            self.now_s += 0.01
            self.devices.read(round(self.now_s * 1e9))
            self.devices.write(self.commands, round(self.now_s * 1e9))

    def fly(self):
        self.devices.arm()
        self.run(3)
        for driver in self.drivers:
            assert driver.calls[-6:] == ["enable", "poll", "write", "poll", "write", "poll"]
            driver.calls.clear()
        return self.drivers

    def freeze(self):
        self.now_s += 1


def test_without_arming_nothing_but_requests_goes_out():
    rig = Rig()
    with rig.devices:
        rig.run(2)
    assert rig.drivers[0].calls == ["open", "poll", "poll", "close"]


def test_a_stop_latches():
    rig = Rig()
    first, _ = rig.fly()
    rig.commands.enabled = 0
    rig.run(1)
    rig.commands.enabled = 1
    rig.run(3)
    assert set(first.calls) == {"stop", "poll"}


def test_a_tick_that_was_frozen_before_its_write_sends_only_a_stop():
    rig = Rig()
    first, _ = rig.fly()
    rig.devices.read(round(rig.now_s * 1e9))
    rig.freeze()
    rig.devices.write(rig.commands, 0)
    rig.run(3)
    assert first.calls[0] == "stop" and set(first.calls) == {"stop", "poll"}


def test_a_freeze_between_two_ports_keeps_the_stale_command_from_the_second():
    rig = Rig()
    first, second = rig.fly()
    first.mishaps["write"] = rig.freeze
    rig.run(3)
    assert first.calls.count("write") == 1 and "stop" in first.calls and "write" not in second.calls


def test_one_driver_s_exception_stops_it_alone_and_never_keeps_a_stop_from_the_next():
    rig = Rig()
    first, second = rig.fly()
    first.mishaps = dict.fromkeys(("write", "stop", "close"), lambda: 1 / 0)
    rig.run(2)
    assert "wheel 1 on p: its driver raised ZeroDivisionError" in rig.devices.fault
    assert first.calls.count("write") == 1 and second.calls.count("write") == 2
    rig.devices.close()
    assert second.calls[-2:] == ["stop", "close"]


def test_a_command_that_is_not_a_number_is_not_sent():
    rig = Rig()
    first, _ = rig.fly()
    rig.commands.unit[0] = math.nan
    rig.run(1)
    assert "write" not in first.calls and "stop" in first.calls


def test_any_exception_stops_the_drives():
    rig = Rig()
    with pytest.raises(KeyboardInterrupt), rig.devices:
        first, _ = rig.fly()
        raise KeyboardInterrupt
    assert first.calls == ["stop", "stop", "stop", "close"]


def test_a_port_that_fails_to_open_closes_the_others():
    rig = Rig()
    rig.drivers[1].mishaps["open"] = lambda: 1 / 0
    with pytest.raises(DeviceError, match="wheel 2"), rig.devices:
        pass
    assert rig.drivers[0].calls == ["open", "close"]


def test_a_freeze_while_waiting_to_arm_keeps_the_drives_off():
    rig = Rig()
    rig.devices.arm()
    rig.commands.enabled = 0
    rig.run(2)
    rig.freeze()
    rig.commands.enabled = 1
    rig.run(2)
    assert set(rig.drivers[0].calls) == {"arm", "poll"} and "frozen" in rig.devices.fault


def test_a_freeze_while_listening_is_not_blamed_on_the_devices():
    rig = Rig()
    rig.run(2)
    rig.drivers[0].read = lambda readings, now_ns: None
    rig.now_s += 10
    rig.run(2)
    assert rig.devices.fault is None and not rig.devices.readings.spin.valid[0]
