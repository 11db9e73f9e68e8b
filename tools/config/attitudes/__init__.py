"""Reads attitudes against time from the files that teams exchange."""

import re
from contextlib import suppress
from pathlib import Path

from gyrostat.hal.errors import InputError
from gyrostat.tools.config.attitudes.aem import read_aem
from gyrostat.tools.config.attitudes.columns import read_columns
from gyrostat.tools.config.attitudes.history import History, Parser
from gyrostat.tools.config.attitudes.stk import read_stk
from gyrostat.tools.config.files.text import BadLine, decode_text, likely_encodings, read_bytes

MAX_BYTES = 2**26  # of an AEM or an STK file: the most rows that a table may have, in XML
_HEAD_BYTES = 4096


def read_history(path: Path, max_rows: int) -> History:
    """The kind of file is told by how it begins, and failing that by its name."""
    head = ""
    if path.is_file():  # a pipe can be read only once, and is taken to be a table
        with suppress(OSError), path.open("rb") as file:
            start = file.read(_HEAD_BYTES)
            head = start.decode(likely_encodings(start)[0], "replace").upper()
    suffix = path.suffix.lower()
    is_aem = re.search(r"^\W*(CCSDS_\w+_VERS|META_START)", head, re.M) or re.match(r"\W*<", head) or suffix == ".aem"
    if not (is_aem or re.search(r"^\W*(STK\.V\.|BEGIN\s+ATTITUDE)", head, re.M) or suffix == ".a"):
        return read_columns(path)
    try:
        return (read_aem if is_aem else read_stk)(decode_text(read_bytes(path, MAX_BYTES), str(path)), Parser(max_rows))
    except BadLine as error:
        raise InputError(f"{path}: {error}") from None
