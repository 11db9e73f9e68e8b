"""The CAN emulators against their vendors' bytes, and against `canopen` on a real slcan client."""

import math

import canopen
import pytest
from canopen.objectdictionary import ObjectDictionary, ODRecord, ODVariable
from canopen.objectdictionary import datatypes as types

from gyrostat.sim.emulators.can_bus import CanBus
from gyrostat.sim.emulators.cia402 import Cia402Node
from gyrostat.sim.emulators.odrive_can import ODriveNode
from gyrostat.sim.emulators.shafts import Motor
from support.emulator import FreeShafts, say, serve, wait_until


def opened(node):
    bus = CanBus([node])
    assert say(bus, b"t0000\rS8\rO\r") == b"\a\r\r"
    return bus


def tell(bus, *frames, now_s=0.0):
    """Frames are written as `601: 2F 60 …`, and the answers likewise."""
    parts = [frame.replace(" ", "").split(":") for frame in frames]
    answer = say(bus, "".join(f"t{number}{len(data) // 2}{data}\r" for number, data in parts).encode(), now_s)
    return as_frames(answer)


def as_frames(text):
    lines = [line for line in text.decode().split("\r") if line[:1] == "t"]
    return [f"{line[1:4]}: {bytes.fromhex(line[5:]).hex(' ').upper()}" for line in lines]


def streamed(bus, now_s):
    bus.watch(now_ns := round(now_s * 1e9))
    bus.step(now_ns)
    return as_frames(b"".join(reply.data for reply in bus.stream(now_ns)))


def test_an_odrive_speaks_as_its_vendor_s_dbc_does():
    bus = opened(ODriveNode(1, motor := Motor(angle=1.5 * math.tau, speed=-20 * math.tau)))
    assert tell(bus, "029:") == ["029: 00 00 C0 3F 00 00 A0 C1"] == as_frames(say(bus, b"r0298\r"))
    assert tell(bus, "020:", "049:") == []  # 0.5 has no version to give, and node 2 is not there
    motor.speed = 0.0
    tell(bus, "027: 08 00 00 00", "02E: CD CC 4C 3D 00 00 00 00")
    assert motor.wanted_speed is not None  # a torque does not select its mode
    tell(bus, "02B: 01 00 00 00 01 00 00 00")
    assert (motor.wanted_speed, motor.wanted_torque) == (None, pytest.approx(0.05))
    assert "021: 00 08 00 00 01 00 00 00" in streamed(bus, 0.3) and not motor.enabled


@pytest.mark.parametrize(("firmware", "fed"), [((0, 5, 6), True), ((0, 6, 10), False)])
def test_a_mere_read_feeds_only_the_watchdog_of_firmware_0_5(firmware, fed):
    bus = opened(ODriveNode(1, motor := Motor(), firmware))
    tell(bus, "02E: 00 00 00 00", "027: 08 00 00 00")
    tell(bus, "029:", now_s=0.15)
    streamed(bus, 0.3)
    assert motor.enabled == fed


def torque_drive(motor, *settings):
    bus = opened(Cia402Node(1, motor))
    assert "581: 60 60 60 00 00 00 00 00" in tell(bus, "601: 2F 60 60 00 0A 00 00 00")
    mapping = "601: 2F 00 16 00 00 00 00 00", "601: 23 00 16 02 10 00 71 60", "601: 2F 00 16 00 02 00 00 00"
    for request in (*mapping, "601: 23 16 10 01 64 00 7F 00", *settings):
        assert tell(bus, request)[0].startswith("581: 60")
    tell(bus, "000: 01 01", "201: 06 00 00 00", "201: 07 00 00 00", "201: 0F 00 06 FF")
    return bus


@pytest.mark.parametrize("reaction", [2, 3])
def test_a_cia402_drive_brakes_when_the_heartbeat_stops_unless_told_to_coast(reaction):
    bus = torque_drive(motor := Motor(speed=100), f"601: 2B 07 60 00 0{reaction} 00 00 00")
    assert motor.wanted_torque == pytest.approx(-0.25 * 5 * 0.04)
    assert streamed(bus, 1.0) == [] and motor.enabled  # it starts with the first heartbeat
    tell(bus, "77F: 05", now_s=1.0)
    tell(bus, "201: 0F 00 06 FF", now_s=1.09)  # a command is no heartbeat
    assert streamed(bus, 1.11) == ["081: 30 81 01 00 00 00 00 00"]
    assert motor.wanted_speed == (0.0 if reaction == 3 else None) and motor.enabled == (reaction == 3)


def test_with_a_cycle_time_one_late_command_is_a_fault():
    assert streamed(torque_drive(Motor(), "601: 2F C2 60 01 0A 00 00 00"), 0.03)[0].startswith("081: 50 82")


def dictionary():
    def variable(index, sub, kind):
        entry = ODVariable(f"{index:X}:{sub}", index, sub)
        entry.data_type = kind
        return entry

    entries = ObjectDictionary()
    kinds = {0x6040: types.UNSIGNED16, 0x6041: types.UNSIGNED16, 0x6060: types.INTEGER8, 0x6061: types.INTEGER8}
    kinds |= {0x6502: types.UNSIGNED32, 0x60FF: types.INTEGER32, 0x606C: types.INTEGER32, 0x6007: types.INTEGER16}
    for index, kind in kinds.items():
        entries.add_object(variable(index, 0, kind))
    settings, mapping = [types.UNSIGNED8, types.UNSIGNED32, types.UNSIGNED8], [types.UNSIGNED8] + [types.UNSIGNED32] * 8
    for index, members in {0x1400: settings, 0x1600: mapping, 0x1800: settings, 0x1A00: mapping}.items():
        entries.add_object(record := ODRecord(f"{index:X}", index))
        for sub, kind in enumerate(members):
            record.add_member(variable(index, sub, kind))
    return entries


def test_canopen_sets_a_drive_up_and_spins_it(tmp_path):
    motor = Motor()
    with (
        serve(tmp_path, FreeShafts([motor]), can=CanBus([Cia402Node(3, motor)])) as ports,
        canopen.Network() as network,
    ):
        network.NOTIFIER_CYCLE = 0.05
        network.connect(interface="slcan", channel=ports["can"], bitrate=1_000_000, sleep_after_open=0)
        node = network.add_node(canopen.BaseNode402(3, dictionary()))
        node.sdo.RESPONSE_TIMEOUT = node.TIMEOUT_SWITCH_STATE_SINGLE = node.TIMEOUT_SWITCH_STATE_FINAL = 10
        node.tpdo.read()
        node.tpdo[1].add_variable(0x606C)
        node.tpdo.save()
        node.nmt.state = "OPERATIONAL"
        node.setup_402_state_machine()
        node.op_mode = "CYCLIC SYNCHRONOUS VELOCITY"
        node.state = "OPERATION ENABLED"
        node.sdo[0x60FF].raw = -600
        wait_until(lambda: network.sync.transmit() or node.tpdo[1][0x606C].raw == -600)
        assert motor.speed == pytest.approx(-20 * math.pi)
        with pytest.raises(canopen.SdoAbortedError, match="0x06090030"):
            node.sdo[0x6007].raw = 0
