"""The fields of a CCSDS navigation message, in either of its forms, each with its line.

The two libraries for these messages do not fit: `ccsds-ndm` is under the GPL, and `ccsds-ndm-py` refuses version 1 of
the attitude messages.
"""

from collections.abc import Iterator
from typing import NamedTuple, NoReturn
from xml.parsers import expat

from gyrostat.tools.config.files.text import BadLine

_PART = 2**16  # characters of XML at a time, so that a reader can stop early


class Field(NamedTuple):
    """A line of data in KVN, and a marker such as META_START, have no key. The end of an XML element has `/name`."""

    line: int
    key: str
    value: str


def kvn_fields(text: str) -> Iterator[Field]:
    for number, line in enumerate(text.split("\n"), 1):
        if (line := line.strip()) and line[:8].upper().rstrip() != "COMMENT":
            key, equals, value = line.partition("=")
            yield Field(number, key.strip().upper(), value.strip()) if equals else Field(number, "", line)


def _plain(name: str) -> str:
    return name.rpartition(":")[2].upper()


def xml_fields(text: str) -> Iterator[Field]:
    """An element gives its attributes as `name.attribute`, and then its text, or its end if it has none."""
    parser, found, pieces = expat.ParserCreate(), list[Field](), list[str]()

    def start(name: str, attributes: dict[str, str]) -> None:
        pieces.clear()
        for key, value in attributes.items():
            found.append(Field(parser.CurrentLineNumber, f"{_plain(name)}.{_plain(key)}", value))

    def end(name: str) -> None:
        value, key = "".join(pieces).strip(), _plain(name)
        pieces.clear()
        found.append(Field(parser.CurrentLineNumber, key if value else f"/{key}", value))

    def refuse_entities(*declaration: object) -> NoReturn:
        raise BadLine(parser.CurrentLineNumber, "has a DOCTYPE, which no message needs; its entities are not expanded")

    parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = start, end, pieces.append
    parser.StartDoctypeDeclHandler = refuse_entities
    skipped = len(text) - len(text.lstrip())  # nothing may come before a declaration, but a paste often does
    lines_before = text.count("\n", 0, skipped)
    for first in range(skipped, len(text), _PART):
        try:
            parser.Parse(text[first : first + _PART], first + _PART >= len(text))
        except expat.ExpatError as error:
            cause = f"the XML is damaged or cut short: {expat.ErrorString(error.code)}"
            raise BadLine(lines_before + error.lineno, cause) from None
        yield from (field._replace(line=lines_before + field.line) for field in found)
        found.clear()
