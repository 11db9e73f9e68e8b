"""The codecs against bytes from the vendors' manuals and libraries."""

import random

import pytest

from gyrostat.hal.drivers.codecs import dynamixel as dxl
from gyrostat.hal.drivers.codecs import odrive, vesc, vn100

h = bytes.fromhex

VN_YPR = h("FA 01 08 00 93 50 2E 42 83 3E F1 3F 48 B5 04 BB 92 88")
VN_YPR_TEMPERATURE = h("FA 05 08 00 10 00 A4 15 02 42 4D DF EB 3F F6 1A 36 BE BF 2D A4 41 AF 1A")
VN_A = h("FA01 3110 00CA9A3B00000000 00000000 00000000 F304353F F304353F 0000003E 000080BE 0000003F 0000 D32C")
VN_B = h(
    "FA05 3110 0800 8060333C00000000 0000003F 000000BF 0000003F 0000003F 0000003E 000080BE 0000003F 0100"
    "0000803E 000000BE 0000403F 9135"
)
VESC_SELECTIVE = h("02 12 32 00 22 81 A0 FF FF FF 83 FF FF AD F8 00 F5 00 02 00 EB 5E 03")
VESC_FULL = h(
    "02 4A 04 0131 00FA 00000096 00000019 00000000 00000096 00FA 00005208 00F5 00000000 00000000 00000000 00000000"
    "FFFFFDA8 00000258 00 055D4A80 02 013101310131 00000000 00000DAC 00 6BC6 03"
)
DXL_STATUSES = {
    h("FF FF FD 00 01 07 00 55 00 06 04 26 65 5D"): (1, 0, h("06 04 26")),
    h("FF FF FD 00 01 08 00 55 00 A6 00 00 00 8C C0"): (1, 0, h("A6 00 00 00")),
    h("FF FF FD 00 01 04 00 55 00 A1 0C"): (1, 0, b""),
    h("FF FF FD 00 01 04 00 55 80 A2 8F"): (1, 0x80, b""),
    h("FF FF FD 00 01 0C 00 55 00 F6 FF FF FF 88 13 00 00 B9 DB"): (1, 0, h("F6FFFFFF 88130000")),
    h("FF FF FD 00 01 0D 00 55 00 F6 FF FF FF FD FD 00 00 00 6F 0B"): (1, 0, h("F6FFFFFF FD000000")),
}


@pytest.mark.parametrize(
    "line",
    [
        "$VNASY,0*4F",
        "$VNASY,1*4E",
        "$VNRRG,01*72",
        "$VNWRG,06,0*6C",
        "$VNWRG,05,921600*53",
        "$VNWRG,75,1,8,01,1031*7F",
        "$VNWRG,75,1,8,05,1031,0008*5F",
        "$VNBOM,1*45",
        "$VNWNV*57",
        "$VNRST*4D",
        "$VNRRG,08,-114.314,+000.058,-001.773*5F",
        "$VNWRG,06,0*306F",
    ],
)
def test_vn100_lines(line):
    body, check = line[1:].split("*")
    assert vn100.command(body, crc=len(check) == 4) == line.encode() + b"\r\n"
    [decoded] = vn100.Decoder().feed(line.encode() + b"\r\n")
    assert ",".join((decoded.command, *decoded.fields)) == body


def test_vn100_output_register_and_hexadecimal_errors():
    assert vn100.binary_output(1, 8, {vn100.IMU: 0x8, vn100.COMMON: 0x1031}) == "1,8,05,1031,0008"
    assert vn100.packet_size({vn100.COMMON: 0x1031}) == len(VN_A)
    assert [line.error for line in vn100.Decoder().feed(b"$VNERR,03*72\r\n$VNERR,0C*02\r\n")] == [3, 12]


def test_vn100_packets():
    ypr, warm, a, b = vn100.Decoder().feed(VN_YPR + VN_YPR_TEMPERATURE + VN_A + VN_B)
    assert ypr["ypr_deg"] == pytest.approx((43.578686, 1.8847202, -0.0020249654))
    assert warm["ypr_deg"] + warm["temperature"] == pytest.approx((32.521133, 1.8427521, -0.17783722, 20.522337))
    assert a.pop("quaternion") == pytest.approx((0, 0, 0.707107, 0.707107))
    assert a == {"time_ns": (10**9,), "rate": (0.125, -0.25, 0.5), "status": (0,)}
    assert b == {
        "time_ns": (1_010_000_000,),
        "quaternion": (0.5, -0.5, 0.5, 0.5),
        "rate": (0.125, -0.25, 0.5),
        "status": (1,),
        "raw_gyro": (0.25, -0.125, 0.75),
    }


@pytest.mark.parametrize(
    ("text", "wire"),
    [
        ("r vbus_voltage ", "r vbus_voltage *93"),
        ("r vbus_voltage", "r vbus_voltage*125"),
        (odrive.torque(0, 0.0125), "c 0 0.0125*75"),
        (odrive.torque(1, -0.0125), "c 1 -0.0125*103"),
        (odrive.velocity(0, 50), "v 0 50 0*83"),
        ("f 0", "f 0*118"),
        ("u 0", "u 0*101"),
        ("sc", "sc*16"),
        (odrive.write("axis0.requested_state", 8), "w axis0.requested_state 8*10"),
    ],
)
def test_odrive_requests(text, wire):
    assert odrive.line(text) == wire.encode() + b"\n"


@pytest.mark.parametrize(("decoder", "end"), [(odrive.Decoder, b"\r\n"), (odrive.UnterminatedDecoder, b"")])
def test_odrive_replies(decoder, end):
    stream = end.join([b"\x0048.065918*33", b"1.250000 -50.000000*62", b"invalid property*86", b""])
    reader = decoder()
    replies = [reply for byte in stream for reply in reader.feed(bytes([byte]))]
    assert list(map(odrive.numbers, replies)) == [(48.065918,), (1.25, -50.0), ()]


def test_odrive_numbers_have_no_exponent_and_a_reply_is_never_guessed():
    assert [odrive.number(value) for value in (1e-5, -1e-9, 100.0)] == ["0.00001", "0", "100"]
    assert odrive.Decoder().feed(b"1.250000 -50.000000\r\n1.250000 -5.000000*62\r\n") == []
    assert odrive.numbers("nan nan") == odrive.numbers("") == ()


@pytest.mark.parametrize(
    ("payload", "can_id", "wire"),
    [
        (bytes([vesc.FW_VERSION]), None, "02 01 00 00 00 03"),
        (bytes([vesc.GET_VALUES]), None, "02 01 04 40 84 03"),
        (bytes([vesc.ALIVE]), None, "02 01 1E F3 FF 03"),
        (vesc.current(1.5), None, "02 05 06 00 00 05 DC 38 81 03"),
        (vesc.current(-1.5), None, "02 05 06 FF FF FA 24 D1 A9 03"),
        (vesc.current(0), None, "02 05 06 00 00 00 00 CD 85 03"),
        (vesc.brake(2), None, "02 05 07 00 00 07 D0 35 3E 03"),
        (vesc.speed(21000), None, "02 05 08 00 00 52 08 EB F8 03"),
        (vesc.current(1.5), 2, "02 07 22 02 06 00 00 05 DC BD D4 03"),
        (bytes([vesc.GET_VALUES]), 2, "02 03 22 02 04 CE 40 03"),
        (vesc.select("current_q", "erpm", "supply", "fault", "id", "status"), None, "02 05 32 00 22 81 A0 3D 88 03"),
    ],
)
def test_vesc_requests(payload, can_id, wire):
    assert vesc.frame(payload, can_id) == h(wire)


def test_vesc_replies():
    selective, full = vesc.Decoder().feed(VESC_SELECTIVE + VESC_FULL)
    assert vesc.values(selective) == {
        "current_q": -1.25,
        "erpm": -21000,
        "supply": 24.5,
        "fault": 0,
        "id": 2,
        "status": 0,
    }
    assert {name: value for name, value in vesc.values(full).items() if value} == {
        "fet_temperature": 30.5,
        "motor_temperature": 25,
        "motor_current": 1.5,
        "input_current": 0.25,
        "current_q": 1.5,
        "duty": 0.25,
        "erpm": 21000,
        "supply": 24.5,
        "tachometer": -600,
        "absolute_tachometer": 600,
        "position_deg": 90,
        "id": 2,
        "first_fet_temperature": 30.5,
        "voltage_q": 3.5,
    }
    assert "status" not in vesc.values(selective[:-1])  # as older firmware sends it
    assert vesc.Decoder().feed(vesc.frame(b"\x11" * 300)) == [b"\x11" * 300]


@pytest.mark.parametrize(
    ("packet", "wire"),
    [
        (dxl.packet(1, dxl.PING), "01 03 00 01 19 4E"),
        (dxl.packet(1, dxl.REBOOT), "01 03 00 08 2F 4E"),
        (dxl.read(1, dxl.PRESENT_POSITION), "01 07 00 02 84 00 04 00 1D 15"),
        (dxl.write(1, dxl.OPERATING_MODE, dxl.VELOCITY_MODE), "01 06 00 03 0B 00 01 47 63"),
        (dxl.write(1, dxl.TORQUE_ENABLE, 1), "01 06 00 03 40 00 01 DB 66"),
        (dxl.write(1, dxl.BUS_WATCHDOG, 5), "01 06 00 03 62 00 05 68 E4"),
        (dxl.write(1, dxl.Register(116, 4), -131073), "01 0A 00 03 74 00 FF FF FD FD FF 23 E5"),
        (dxl.sync_read([1, 2, 3, 4], dxl.Register(128, 8)), "FE 0B 00 82 80 00 08 00 01 02 03 04 27 DE"),
        (
            dxl.sync_write(dxl.GOAL_VELOCITY, {1: 10, 2: -10, 3: 0, 4: 100}),
            "FE 1B 00 83 68 00 04 00 01 0A000000 02 F6FFFFFF 03 00000000 04 64000000 15 F3",
        ),
    ],
)
def test_dynamixel_requests(packet, wire):
    assert packet == h("FF FF FD 00" + wire)


def test_dynamixel_replies_are_unstuffed_and_echoes_dropped():
    statuses = dxl.Decoder().statuses(dxl.packet(1, dxl.PING).join(DXL_STATUSES))
    assert statuses == list(DXL_STATUSES.values())
    stuffed = statuses[-1].data
    assert (dxl.PRESENT_VELOCITY.unpack(stuffed, 128), dxl.PRESENT_POSITION.unpack(stuffed, 128)) == (-10, 253)
    assert dxl.crc(b"123456789") == 0xFEE8
    awkward = h("FF FF FD FF FD FD FF FF FD FD")
    assert dxl.Decoder().feed(dxl.packet(1, dxl.WRITE, awkward)) == [(1, b"\x03" + awkward)]


STREAMS = {
    "vn100": (vn100.Decoder, [VN_A, VN_B, VN_YPR, b"$VNERR,0C*02\r\n"], b"\xfa\x01\x05\x17$V*"),
    "vesc": (vesc.Decoder, [VESC_SELECTIVE, VESC_FULL], b"\x02\x03\x01\xff"),
    "dynamixel": (dxl.Decoder, list(DXL_STATUSES), b"\xff\xff\xff\xfd\x00\x01"),
    "odrive": (odrive.Decoder, [b"48.065918*33\r\n", b"1.250000 -50.000000*62\r\n"], b"0123456789 .*-"),
}


def feed_in_pieces(decoder, data, rng):
    frames = []
    while data:
        size = rng.choice([1, 2, 7, 60, 900])
        frames += decoder.feed(data[:size])
        data = data[size:]
        assert len(decoder.pending) <= 1100
    return frames


@pytest.mark.parametrize("family", STREAMS)
def test_any_splitting_gives_the_same_frames(family):
    decoder, good, _ = STREAMS[family]
    rng = random.Random(1)
    data = b"".join(rng.choices(good, k=300))
    split = decoder()
    frames = feed_in_pieces(split, data, rng)
    assert len(frames) == 300 and frames == decoder().feed(data)
    assert split.bad_frames == 0


@pytest.mark.parametrize("family", STREAMS)
def test_the_next_good_frame_follows_noise_damage_and_truncation(family):
    kind, good, tempting = STREAMS[family]
    rng, decoder = random.Random(2), kind()
    meanings = [kind().feed(frame)[0] for frame in good]
    for _ in range(400):
        victim = rng.choice(good)
        at = rng.randrange(len(victim) - 2)
        junk = rng.choice(
            [
                rng.randbytes(rng.choice([1, 30, 2000])),
                bytes(rng.choices(tempting, k=rng.choice([3, 40, 1500]))),
                victim[:at],
                victim[:at] + bytes([victim[at] ^ 1 << rng.randrange(8)]) + victim[at + 1 :],
            ]
        )
        if family == "odrive":
            junk += b"\n"  # a line is its frame
        number = rng.randrange(len(good))
        frames = feed_in_pieces(decoder, junk + good[number], rng)
        assert frames[-1] == meanings[number]
        assert all(frame in meanings for frame in frames)
    assert decoder.bad_frames > 200
