"""Lays out an indexed MCAP file from whole chunks. The `mcap` package's writer costs too much for each message."""

import io
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path

from mcap import records
from mcap.data_stream import RecordBuilder
from mcap.opcode import Opcode

from gyrostat.native import lib
from gyrostat.tools.logs.descriptors import read_at
from gyrostat.tools.logs.format import CHUNK_HEAD, INDEX_HEAD, MAGIC, RECORD_HEAD, Bytes, seal

# With one channel's message index (10 bytes), and no compression.
_CHUNK_INDEX = struct.Struct("<BQQQQQIHQQIQQ")
_FOOTER = struct.Struct("<BQQQ")
_PIECE_BYTES = 1 << 14

_CHANNEL_METADATA = {"offered_qos_profiles": ""}  # the ros2 profile requires this key


def _encode(*items: records.McapRecord) -> bytes:
    builder = RecordBuilder()
    for item in items:
        item.write(builder)
    return bytes(builder.end())  # type: ignore[no-untyped-call]


class McapFile:
    """Each method hands all its bytes to the system before it returns, or raises `OSError`."""

    def __init__(self, path: Path) -> None:
        self._file = io.FileIO(path, "x+")
        self._size = 0
        self._metadata_indexes: list[records.MetadataIndex] = []
        self._schemas: list[records.Schema] = []
        self._channels: list[records.Channel] = []

    def _write(self, data: Bytes) -> None:
        done = self._file.write(data)
        while done < len(data):
            done += self._file.write(data[done:])
        self._size += done

    def begin(self, library: str) -> None:
        self._write(MAGIC + _encode(records.Header("ros2", library)))

    def add_channel(self, number: int, topic: str, type_name: str, definition: str) -> None:
        self._schemas.append(records.Schema(id=number, name=type_name, encoding="ros2msg", data=definition.encode()))
        self._channels.append(records.Channel(number, topic, "cdr", _CHANNEL_METADATA, number))
        self._write(_encode(self._schemas[-1], self._channels[-1]))

    def add_metadata(self, name: str, fields: dict[str, str]) -> None:
        encoded = _encode(records.Metadata(name, fields | {"crc32": seal(fields)}))
        self._metadata_indexes.append(records.MetadataIndex(self._size, len(encoded), name))
        self._write(encoded)

    def add_chunk(self, chunk: Bytes) -> None:
        """A sealed chunk, followed by its message index."""
        self._write(chunk)

    def finish(self) -> None:
        """Writes the summary section, by which other programs find their way about the file."""
        self._write(_encode(records.DataEnd(0)))
        start, checksum = self._size, 0
        for piece in self._summary(start):
            self._write(piece)
            checksum = zlib.crc32(piece, checksum)
        footer = _FOOTER.pack(Opcode.FOOTER, _FOOTER.size + 4 - RECORD_HEAD.size, start, 0)
        self._write(footer + struct.pack("<I", zlib.crc32(footer, checksum)) + MAGIC)

    def _read(self, head: struct.Struct, offset: int) -> tuple[int, ...]:
        data = read_at(self._file.fileno(), offset, head.size)
        if len(data) < head.size:
            raise OSError("another program has changed it")
        return head.unpack(data)

    def _chunks(self, end: int) -> Iterator[tuple[int, ...]]:
        """Read back from the file, so that a long run keeps no list of them."""
        offset = len(MAGIC)
        while offset + CHUNK_HEAD.size <= end:
            opcode, length, first_ns, last_ns, *_ = self._read(CHUNK_HEAD, offset)
            start, offset = offset, offset + RECORD_HEAD.size + length
            if opcode == Opcode.CHUNK:
                _, _, channel, entry_bytes = self._read(INDEX_HEAD, offset)
                yield first_ns, last_ns, start, offset - start, channel, entry_bytes
                offset += INDEX_HEAD.size + entry_bytes

    def _summary(self, end: int) -> Iterator[Bytes]:
        counts = {channel.id: 0 for channel in self._channels}
        chunks, earliest_ns, latest_ns = 0, 2**63, 0
        piece = bytearray(_encode(*self._schemas, *self._channels, *self._metadata_indexes))
        for first_ns, last_ns, start, size, channel, entry_bytes in self._chunks(end):
            head = (Opcode.CHUNK_INDEX, _CHUNK_INDEX.size - RECORD_HEAD.size, first_ns, last_ns, start, size)
            index, content = (10, channel, start + size, INDEX_HEAD.size + entry_bytes), size - CHUNK_HEAD.size
            piece += _CHUNK_INDEX.pack(*head, *index, 0, content, content)
            counts[channel] += entry_bytes // lib.GS_LOG_INDEX_ENTRY_BYTES
            chunks, earliest_ns, latest_ns = chunks + 1, min(earliest_ns, first_ns), max(latest_ns, last_ns)
            if len(piece) > _PIECE_BYTES:
                yield piece
                piece = bytearray()
        statistics = records.Statistics(
            attachment_count=0,
            channel_count=len(counts),
            channel_message_counts=counts,
            chunk_count=chunks,
            message_count=sum(counts.values()),
            message_end_time=latest_ns,
            message_start_time=min(earliest_ns, latest_ns),
            metadata_count=len(self._metadata_indexes),
            schema_count=len(self._schemas),
        )
        yield piece + _encode(statistics)

    def close(self) -> None:
        self._file.close()
