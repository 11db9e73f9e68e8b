"""Where each column lies in a tick's record, worked out from the definition that the log itself carries."""

import re
from typing import Any, cast

import numpy as np
from mcap.opcode import Opcode
from numpy.typing import NDArray

from gyrostat.tools.logs.format import CDR_HEAD, MESSAGE_HEAD, RECORD_HEAD, Bytes

Table = NDArray[Any]  # of a structured type, a row a tick

_FIELD = re.compile(r"(float(?:32|64)|u?int(?:8|16|32|64)|bool) +([a-z][a-z0-9_]{0,62}) *(?:#.*)?")
_HEAD = {"_sequence": ("<u4", 11), "_now_ns": ("<i8", 15)}
MAX_COLUMNS = 4096


class Layout:
    def __init__(self, definition: str, channel: int) -> None:
        start = MESSAGE_HEAD.size + len(CDR_HEAD)
        fields: dict[str, tuple[Any, int]] = {}
        size = 0
        for line in filter(None, (line.strip() for line in definition.splitlines())):
            if line.startswith("#"):
                continue
            field = _FIELD.fullmatch(line)
            if field is None or field[2] in fields or len(fields) == MAX_COLUMNS:
                raise ValueError(f"its ticks have a field that cannot be read: {line[:60]!r}")
            kind = np.dtype(field[1])
            size += -size % kind.itemsize  # CDR aligns each number to its own size
            fields[field[2]] = (kind, start + size)
            size += kind.itemsize
        if "t" not in fields:
            raise ValueError("its ticks have no time")
        self.columns = tuple(fields)
        self.channel = channel
        self.row: np.dtype[np.void] = np.dtype(cast(Any, fields | _HEAD))

    def table(self, records: Bytes) -> Table:
        return np.frombuffer(records, self.row)

    def holds_only_ticks(self, records: Bytes) -> bool:
        if len(records) % self.row.itemsize:
            return False
        table = self.table(records)
        head = RECORD_HEAD.pack(Opcode.MESSAGE, self.row.itemsize - RECORD_HEAD.size) + self.channel.to_bytes(
            2, "little"
        )
        return table.view(np.uint8).reshape(-1, self.row.itemsize)[:, : len(head)].tobytes() == head * len(table)
