"""What the writer and the reader of a log agree on."""

import json
import struct
import zlib
from collections.abc import Mapping

from gyrostat.hal.ports import Event
from gyrostat.native import ffi, lib

FORMAT = 1
MAGIC = b"\x89MCAP0\r\n"
TICK_TOPIC, EVENT_TOPIC = "/tick", "/events"
OPENING, CLOSING = "gyrostat", "gyrostat.end"  # names of the metadata records
EVENT_SCHEMA = "float64 t  # [s]\nint32 unit  # counted from 1, or 0\nstring kind\nstring message\n"

CDR_HEAD = b"\x00\x01\x00\x00"  # plain CDR, little-endian
RECORD_HEAD = struct.Struct("<BQ")  # opcode, length
MESSAGE_HEAD = struct.Struct("<BQHIQQ")  # then channel, sequence, log time, publish time
CHUNK_HEAD = struct.Struct("<BQQQQIIQ")  # then first and last time, size, CRC, no compression, size again
_EVENT_HEAD = struct.Struct("<di")

Bytes = bytes | bytearray | memoryview


def crc32(data: Bytes) -> int:
    """The same as `zlib.crc32`, which alone would take half the time of logging a tick."""
    if len(data) < 4 * lib.GS_LOG_FOLDED_BYTES:
        return zlib.crc32(data)
    folded = bytearray(lib.GS_LOG_FOLDED_BYTES)
    lib.gs_log_fold(ffi.from_buffer(data), len(data), ffi.from_buffer(folded))
    return zlib.crc32(folded, 0xFFFFFFFF)


def seal(fields: Mapping[str, str]) -> str:
    """A checksum for a metadata record, which MCAP leaves without one."""
    return str(zlib.crc32(json.dumps(sorted(item for item in fields.items() if item[0] != "crc32")).encode()))


def encode_event(event: Event) -> bytes:
    body = _EVENT_HEAD.pack(event.t, event.unit or 0)
    for text in (event.kind, event.message):
        encoded = text.encode(errors="backslashreplace") + b"\0"
        body += bytes(-len(body) % 4) + struct.pack("<I", len(encoded)) + encoded
    return CDR_HEAD + body


def decode_event(message: bytes) -> Event:
    t, unit = _EVENT_HEAD.unpack_from(message, len(CDR_HEAD))
    at, texts = len(CDR_HEAD) + _EVENT_HEAD.size, []
    for _ in range(2):
        (size,) = struct.unpack_from("<I", message, at)
        texts.append(message[at + 4 : at + 3 + size].decode(errors="replace"))
        at += 4 + size + -size % 4
    return Event(t, texts[0], texts[1], unit or None)
