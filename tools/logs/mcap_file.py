"""Lays out an indexed MCAP file from whole chunks. The `mcap` package's writer costs too much for each message."""

import io
import struct
import tempfile
import zlib
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from mcap import records
from mcap.data_stream import RecordBuilder
from mcap.opcode import Opcode

from gyrostat.native import lib
from gyrostat.tools.logs.format import CHUNK_HEAD, MAGIC, RECORD_HEAD, Bytes, crc32, seal

_INDEX_HEAD = struct.Struct("<BQHI")
_CHUNK_INDEX = struct.Struct("<BQQQQQIHQQIQQ")
_FOOTER = struct.Struct("<BQQQ")
_SPILL_BYTES = 1 << 18


class Chunk(NamedTuple):
    """Messages of one channel. `data` has room for the chunk's head before them and for their index after them."""

    channel: int
    first_ns: int
    last_ns: int
    data: bytearray | memoryview
    entries: Bytes

    @staticmethod
    def size(message_bytes: int, count: int) -> int:
        return CHUNK_HEAD.size + message_bytes + _INDEX_HEAD.size + count * int(lib.GS_LOG_INDEX_BYTES)


def _encode(*items: records.McapRecord) -> bytes:
    builder = RecordBuilder()
    for item in items:
        item.write(builder)
    return bytes(builder.end())  # type: ignore[no-untyped-call]


class McapFile:
    """Each method hands all its bytes to the system before it returns, or raises `OSError`."""

    def __init__(self, path: Path) -> None:
        self._file = io.FileIO(path, "x")
        self._size = 0
        self._chunk_indexes = tempfile.SpooledTemporaryFile(_SPILL_BYTES, dir=str(path.parent))  # noqa: SIM115
        self._metadata_indexes: list[records.MetadataIndex] = []
        self._schemas: list[records.Schema] = []
        self._channels: list[records.Channel] = []
        self.messages: Counter[int] = Counter()
        self._chunks, self._first_ns, self._last_ns = 0, 2**63, 0

    def _write(self, data: Bytes) -> None:
        done = self._file.write(data)
        while done < len(data):
            done += self._file.write(data[done:])
        self._size += done

    def begin(self, library: str) -> None:
        self._write(MAGIC + _encode(records.Header("ros2", library)))

    def add_channel(self, number: int, topic: str, type_name: str, definition: str) -> None:
        self._schemas.append(records.Schema(id=number, name=type_name, encoding="ros2msg", data=definition.encode()))
        self._channels.append(records.Channel(number, topic, "cdr", {}, number))
        self._write(_encode(self._schemas[-1], self._channels[-1]))

    def add_metadata(self, name: str, fields: dict[str, str]) -> None:
        encoded = _encode(records.Metadata(name, fields | {"crc32": seal(fields)}))
        self._metadata_indexes.append(records.MetadataIndex(self._size, len(encoded), name))
        self._write(encoded)

    def add_chunk(self, chunk: Chunk) -> None:
        channel, first_ns, last_ns, data, index = chunk
        index_size = _INDEX_HEAD.size + len(index)
        end = len(data) - index_size
        size, start = end - CHUNK_HEAD.size, self._size
        checksum = crc32(memoryview(data)[CHUNK_HEAD.size : end])
        CHUNK_HEAD.pack_into(data, 0, Opcode.CHUNK, end - RECORD_HEAD.size, first_ns, last_ns, size, checksum, 0, size)
        _INDEX_HEAD.pack_into(data, end, Opcode.MESSAGE_INDEX, index_size - RECORD_HEAD.size, channel, len(index))
        data[end + _INDEX_HEAD.size :] = index
        self._write(data)
        head = (Opcode.CHUNK_INDEX, _CHUNK_INDEX.size - RECORD_HEAD.size, first_ns, last_ns, start, end)
        self._chunk_indexes.write(_CHUNK_INDEX.pack(*head, 10, channel, start + end, index_size, 0, size, size))
        self.messages[channel] += len(index) // lib.GS_LOG_INDEX_BYTES
        self._chunks += 1
        self._first_ns, self._last_ns = min(self._first_ns, first_ns), max(self._last_ns, last_ns)

    def finish(self) -> None:
        """Writes the summary section, by which other programs find their way about the file."""
        self._write(_encode(records.DataEnd(0)))
        statistics = records.Statistics(
            attachment_count=0,
            channel_count=len(self._channels),
            channel_message_counts={channel.id: self.messages[channel.id] for channel in self._channels},
            chunk_count=self._chunks,
            message_count=self.messages.total(),
            message_end_time=self._last_ns,
            message_start_time=min(self._first_ns, self._last_ns),
            metadata_count=len(self._metadata_indexes),
            schema_count=len(self._schemas),
        )
        groups: Sequence[records.McapRecord] = [*self._schemas, *self._channels, statistics, *self._metadata_indexes]
        start, checksum, piece = self._size, 0, _encode(*groups)
        self._chunk_indexes.seek(0)
        while piece:
            self._write(piece)
            checksum = zlib.crc32(piece, checksum)
            piece = self._chunk_indexes.read(_SPILL_BYTES)
        footer = _FOOTER.pack(Opcode.FOOTER, _FOOTER.size + 4 - RECORD_HEAD.size, start, 0)
        self._write(footer + struct.pack("<I", zlib.crc32(footer, checksum)) + MAGIC)

    def close(self) -> None:
        try:
            self._file.close()
        finally:
            self._chunk_indexes.close()
