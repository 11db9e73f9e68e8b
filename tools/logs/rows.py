"""Gathers the loop's records into rows of a log, in one call to C a tick."""

from collections.abc import Callable, Sequence
from functools import partial

from mcap.opcode import Opcode

from gyrostat.native import ffi, lib
from gyrostat.tools.logs.format import CDR_HEAD, CHUNK_HEAD, MESSAGE_HEAD, RECORD_HEAD
from gyrostat.tools.logs.mcap_file import Chunk
from gyrostat.tools.logs.signals import FLAG, Column

TICK_CHANNEL = 1


class Rows:
    """`gather(now_ns)` adds a row, and is true when the rows are due to be taken."""

    def __init__(self, columns: Sequence[Column], capacity: int, span_ns: int = 2**62) -> None:
        words = [column for column in columns if column.signal.type != FLAG]
        flags = [column for column in columns if column.signal.type == FLAG]
        self.definition = "float64 t  # [s] Time since the first tick\n" + "".join(map(_declare, words + flags))
        self._row_bytes: int = lib.GS_LOG_HEAD_BYTES + 8 * (1 + len(words)) + len(flags)
        head = MESSAGE_HEAD.pack(Opcode.MESSAGE, self._row_bytes - RECORD_HEAD.size, TICK_CHANNEL, 0, 0, 0) + CDR_HEAD
        self._blank = head.ljust(self._row_bytes, b"\0")
        self._data = memoryview(bytearray(Chunk.size(capacity * self._row_bytes, capacity)))
        self._index = memoryview(bytearray(capacity * lib.GS_LOG_INDEX_BYTES))
        self._owned = {
            "words": ffi.new("void *[]", [column.address for column in words]),
            "flags": ffi.new("int64_t *[]", [column.address for column in flags]),
            "rows": ffi.from_buffer("uint8_t[]", self._data[CHUNK_HEAD.size :]),
            "index": ffi.from_buffer("uint8_t[]", self._index),
        }
        sizes = {"word_count": len(words), "flag_count": len(flags), "capacity": capacity, "span_ns": span_ns}
        self._state = ffi.new("gs_log_rows *", self._owned | sizes)
        self._capacity, self._intact = capacity, 0
        self.reuse()
        self.gather: Callable[[int], int] = partial(lib.gs_log_gather, self._state)

    def __len__(self) -> int:
        return int(self._state.count)

    def messages(self) -> memoryview:
        return self._data[CHUNK_HEAD.size : CHUNK_HEAD.size + len(self) * self._row_bytes]

    def chunk(self) -> Chunk:
        """The rows so far, in place: valid until `reuse`."""
        state = self._state
        self._intact = count = state.count  # the chunk's index will be written over the rows after these
        data = self._data[: Chunk.size(count * self._row_bytes, count)]
        return Chunk(TICK_CHANNEL, state.first_ns, state.last_ns, data, self._index[: count * lib.GS_LOG_INDEX_BYTES])

    def reuse(self) -> None:
        self._state.count = 0
        if spoiled := self._capacity - self._intact:
            start = CHUNK_HEAD.size + self._intact * self._row_bytes
            self._data[start : start + spoiled * self._row_bytes] = self._blank * spoiled
            self._intact = self._capacity


def _declare(column: Column) -> str:
    signal = column.signal
    return f"{signal.type} {column.name}  # {f'[{signal.unit}] ' if signal.unit else ''}{signal.meaning}\n"
