"""Gathers the loop's records into rows of a log, in one call to C a tick."""

from collections.abc import Callable, Sequence
from functools import partial

from gyrostat.hal.ports import FAR_NS
from gyrostat.hal.signals import FLAG
from gyrostat.native import ffi, lib
from gyrostat.tools.logs.format import CDR_HEAD, CHUNK_HEAD, MESSAGE_HEAD, add_checksum, chunk_room
from gyrostat.tools.logs.signals import Column


class Rows:
    """`gather(now_ns)` adds a row, and is true when the rows are due to be taken."""

    def __init__(self, columns: Sequence[Column], capacity: int, span_ns: int = FAR_NS) -> None:
        words = [column for column in columns if column.signal.type != FLAG]
        flags = [column for column in columns if column.signal.type == FLAG]
        self.definition = "float64 t  # [s] Time since the first tick\n" + "".join(map(_declare, words + flags))
        row_bytes = MESSAGE_HEAD.size + len(CDR_HEAD) + 8 * (1 + len(words)) + len(flags)
        self._chunk = memoryview(chunk_room(capacity * row_bytes, capacity))
        self._owned = {
            "words": ffi.new("void *[]", [column.address for column in words]),
            "flags": ffi.new("int64_t *[]", [column.address for column in flags]),
            "chunk": ffi.from_buffer("uint8_t[]", self._chunk),
        }
        sizes = {"word_count": len(words), "flag_count": len(flags), "row_bytes": row_bytes, "capacity": capacity}
        self._state = ffi.new("gs_log_rows *", self._owned | sizes | {"span_ns": span_ns})
        self.gather: Callable[[int], int] = partial(lib.gs_log_gather, self._state)
        self._take = partial(lib.gs_log_take, self._state)

    def __len__(self) -> int:
        return int(self._state.count)

    @property
    def total(self) -> int:
        return int(self._state.sequence)

    def take_chunk(self) -> memoryview:
        """The rows so far, as an MCAP chunk with its index. It lasts until the next `gather`."""
        if chunk := self._chunk[: self._take()]:
            add_checksum(chunk)
        return chunk

    def take_rows(self) -> memoryview:
        """The same rows, bare."""
        size, self._state.count = len(self) * self._state.row_bytes, 0
        return self._chunk[CHUNK_HEAD.size :][:size]


def _declare(column: Column) -> str:
    signal = column.signal
    return f"{signal.type} {column.name}  # {f'[{signal.unit}] ' if signal.unit else ''}{signal.meaning}\n"
