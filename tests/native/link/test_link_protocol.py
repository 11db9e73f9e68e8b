"""The board's C against the host's codec, and both against the manual."""

import math
import random
import re
import struct
from binascii import crc_hqx

import pytest

from gyrostat.hal.drivers.codecs import link
from gyrostat.hal.drivers.codecs.link import Kind, MotorMode, Status
from gyrostat.native import ffi, lib
from support import REPOSITORY

TORQUE = link.command_body([(MotorMode.TORQUE, 0.0625)], [-0.5])


class Firmware:
    def __init__(self, features=13, motors=1, gimbals=1):
        self._name = ffi.new("char[]", b"demo")
        self.link = ffi.new("gs_link *")
        self.refused = lib.gs_link_init(self.link, ffi.new("gs_link_board *", [self._name, features, motors, gimbals]))
        self.sequence = 0

    def hear(self, data, now_us=0):
        return b"".join(ffi.buffer(self.link.reply)[: lib.gs_link_receive(self.link, byte, now_us)] for byte in data)

    def ask(self, kind, body=b"", now_us=0):
        self.sequence += 1
        (reply,) = link.Decoder().feed(self.hear(link.encode(kind, self.sequence, body), now_us))
        return reply

    def drive(self, now_us=0):
        self.ask(Kind.ARM, link.arm_body(200))
        self.ask(Kind.COMMAND, TORQUE, now_us)
        return self

    @property
    def outputs(self):
        return self.link.status, self.link.motor_mode[0], self.link.motor_command[0], self.link.gimbal_command[0]


def test_the_manuals_vectors():
    rows = re.findall(r"\| `(00 [^`]+)` \| `(00 [^`]+)` \|", (REPOSITORY / "docs/link.md").read_text())
    requests, replies = ([bytes.fromhex(text) for text in column] for column in zip(*rows, strict=True))
    meant = [(1, b""), (3, link.arm_body(200)), (4, TORQUE), (2, b""), (5, b""), (3, link.arm_body(0))]
    assert requests == [link.encode(kind, sequence, body) for sequence, (kind, body) in enumerate(meant, 1)]

    board = Firmware()
    board.link.imu_time_us, board.link.gyro, board.link.accel = 999_000, [0.125, -0.25, 0.5], [0, 0, 9.75]
    board.link.motor_speed, board.link.gimbal_angle, board.link.gimbal_rate = [100], [1.5], [-0.5]
    assert [board.hear(request, 1_000_000) for request in requests] == replies

    info, _, driving, *_ = link.Decoder().feed(b"".join(replies))
    assert link.parse_info(info.body) == (13, 1, 1, "demo", 0)
    state = link.StateLayout(link.parse_info(info.body)).parse(driving.body)
    assert state == (1_000_000, 2, 0, 200, 0, 999_000, (0.125, -0.25, 0.5, 0, 0, 9.75), (100,), (1.5,), (-0.5,))


def test_the_largest_board_fits_its_buffers_and_starts_with_no_readings():
    board = Firmware(15, 16, 16)
    assert (lib.gs_link_add_outputs(board.link, 25), lib.gs_link_add_outputs(board.link, 24)) == (-1, 0)
    assert link.parse_info(board.ask(Kind.HELLO).body) == (15 + 32, 16, 16, "demo", 24)
    board.ask(Kind.ARM, link.arm_body(200))
    command = link.command_body([(MotorMode.SPEED, 1.1)] * 16, [2.2] * 16, [-0.25] * 24)
    reply = board.ask(Kind.DATED_COMMAND, link.dated(0, command))
    assert board.link.output[23] == -0.25
    assert (board.link.motor_command[15], board.link.gimbal_command[15]) == pytest.approx((1.1, 2.2))
    assert len(link.encode(*reply[1:])) == lib.GS_LINK_MAX_REPLY
    assert all(math.isnan(value) for value in struct.unpack_from("<57f", reply.body, 14))
    assert Firmware(15, 17, 0).refused
    lib.gs_link_watch(board.link, 200_001)
    assert not any(board.link.output)


def test_nothing_moves_before_arming_or_after_a_stop():
    board = Firmware()
    board.ask(Kind.COMMAND, TORQUE)
    assert board.outputs == (Status.OFF, 0, 0, 0)
    assert board.drive().outputs == (Status.DRIVING, 1, 0.0625, -0.5)
    board.ask(Kind.STOP)
    board.ask(Kind.COMMAND, TORQUE)
    assert board.outputs == (Status.OFF, 0, 0, 0)


@pytest.mark.parametrize("start_us", [0, 2**32 - 100_000])
def test_the_timeout_is_fed_only_by_commands_and_latches(start_us):
    board = Firmware().drive(start_us)
    board.ask(Kind.POLL, now_us=(start_us + 150_000) % 2**32)
    lib.gs_link_watch(board.link, (start_us + 200_000) % 2**32)
    assert board.link.status == Status.DRIVING
    lib.gs_link_watch(board.link, (start_us + 200_001) % 2**32)
    board.ask(Kind.COMMAND, TORQUE)
    assert board.outputs == (Status.TIMED_OUT, 0, 0, 0)


@pytest.mark.parametrize(
    ("kind", "body", "cause"),
    [
        (0x33, b"", 2),
        (Kind.COMMAND, TORQUE[:-1], 3),
        (Kind.COMMAND, link.command_body([(MotorMode.TORQUE, 0.5)], [math.inf]), 4),
        (Kind.COMMAND, link.command_body([(MotorMode.TORQUE, math.nan)], [0]), 4),
        (Kind.COMMAND, link.command_body([(MotorMode.SPEED, 1)], [0]), 4),
        (Kind.COMMAND, link.command_body([(MotorMode.DUTY, 1)], [0]), 4),
        (Kind.ARM, link.arm_body(1001), 4),
        (Kind.DATED_COMMAND, b"\1\2", 3),
    ],
)
def test_a_bad_request_is_refused_whole(kind, body, cause):
    board = Firmware(features=5).drive()
    reply = board.ask(kind, body)
    assert (reply.kind, reply.body, board.outputs) == (Kind.REFUSED, bytes([cause]), (2, 1, 0.0625, -0.5))


def test_sequence_numbers_wrap_but_do_not_go_back():
    board = Firmware()
    board.sequence = 2**16 - 3
    assert board.drive().ask(Kind.COMMAND, TORQUE)[1:3] == (Kind.STATE, 0)
    board.sequence -= 2
    assert board.ask(Kind.COMMAND, TORQUE).body == b"\x05"


@pytest.mark.parametrize("date_us", [1_000_000, 2**32 - 50_000])
def test_a_dated_command_acts_for_no_longer_than_the_timeout_after_its_date(date_us):
    def at(ms):
        return (date_us + 1000 * ms) % 2**32

    board = Firmware()
    board.ask(Kind.ARM, link.arm_body(200))
    assert board.ask(Kind.DATED_COMMAND, link.dated(date_us, TORQUE), at(201)).body == b"\x06"
    assert board.outputs == (Status.READY, 0, 0, 0)
    board.ask(Kind.DATED_COMMAND, link.dated(date_us, TORQUE), at(150))
    lib.gs_link_watch(board.link, at(200))
    assert board.outputs == (Status.DRIVING, 1, 0.0625, -0.5)
    lib.gs_link_watch(board.link, at(201))
    assert board.outputs == (Status.TIMED_OUT, 0, 0, 0)


def test_a_late_copy_of_a_dated_arm_does_not_undo_a_stop():
    board, arm = Firmware(), link.dated(1000, link.arm_body(200))
    assert board.ask(Kind.DATED_ARM, arm, 2000).kind == Kind.STATE and board.link.status == Status.READY
    board.ask(Kind.STOP, now_us=3000)
    assert board.ask(Kind.DATED_ARM, arm, 4000).body == b"\x06" and board.link.status == Status.OFF


def test_another_version_is_told_this_one():
    message = b"\x02\x01\x07\x07"
    reply = Firmware().hear(b"\x07" + message + struct.pack("<H", crc_hqx(message, 0xFFFF)) + b"\0")
    assert link.Decoder().feed(reply) == [(1, Kind.REFUSED, 0x0707, b"\x01")]


def spoiled(frames, chance):
    """The frames with noise and cut frames between them, in random pieces."""
    stream = b""
    for frame in frames:
        stream += chance.randbytes(chance.choice([0, 3, 600])) + frame[: chance.randrange(len(frame) - 2)] + frame
    cuts = sorted(chance.sample(range(len(stream)), len(frames)))
    return [stream[start:end] for start, end in zip([0, *cuts], [*cuts, None], strict=True)]


def test_both_ends_pick_up_every_good_frame_among_damage():
    chance, board, decoder = random.Random(5), Firmware(), link.Decoder()
    requests = [link.encode(Kind.COMMAND, sequence, TORQUE) for sequence in range(200)]
    replies = re.findall(rb"\0[^\0]+\0", b"".join(board.hear(piece) for piece in spoiled(requests, chance)))
    heard = []
    for piece in [*spoiled(replies, chance), b"\x01" * 5000]:
        heard += decoder.feed(piece)
        assert len(decoder.partial) <= 255
    assert [message.sequence for message in heard] == list(range(200))
    assert decoder.bad_frames > 100 and board.link.bad_frames > 100
