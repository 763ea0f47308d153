"""The columns of SPS records (SEG Technical Standards Committee, 1993, and revision 2.1, 2006)."""

from typing import Literal, NamedTuple

Revision = Literal["0", "2.1"]
WIDTH = 80
VALUE_COLUMN = 32  # a header record's value follows this many characters of code and description
RECORD_TYPES = {"sources": "S", "receivers": "R", "relations": "X"}


class Field(NamedTuple):
    """Columns count from 1, and both ends belong to the field."""

    first: int
    last: int
    kind: Literal["text", "integer", "number"] = "number"
    decimals: int = 0  # as written; any number of them is read
    required: bool = False

    @property
    def width(self) -> int:
        return self.last - self.first + 1


_PLACE = {"x": Field(47, 55, decimals=1), "y": Field(56, 65, decimals=1), "elevation": Field(66, 71, decimals=1)}

POINTS: dict[Revision, dict[str, Field]] = {
    "0": {
        "line": Field(2, 17, "text"),
        "station": Field(18, 25, required=True),
        "index": Field(26, 26, "integer"),
        "code": Field(27, 28, "text"),
        "static": Field(29, 32),
        "depth": Field(33, 36, decimals=1),
        "datum": Field(37, 40),
        "uphole": Field(41, 42),
        **_PLACE,
    },
    "2.1": {
        "line": Field(2, 11, "text", 2),
        "station": Field(12, 21, decimals=2, required=True),
        "index": Field(24, 24, "integer"),
        "code": Field(25, 26, "text"),
        "static": Field(27, 30),
        "depth": Field(31, 34, decimals=1),
        "datum": Field(35, 38),
        "uphole": Field(39, 40),
        **_PLACE,
    },
}

RELATIONS: dict[Revision, dict[str, Field]] = {
    "0": {
        "tape": Field(2, 7, "text"),
        "record": Field(8, 11, "integer", required=True),
        "record_step": Field(12, 12, "integer"),
        "instrument": Field(13, 13, "text"),
        "source_line": Field(14, 29, "text"),
        "source": Field(30, 37, required=True),
        "source_index": Field(38, 38, "integer"),
        "first_channel": Field(39, 42, "integer", required=True),
        "last_channel": Field(43, 46, "integer", required=True),
        "channel_step": Field(47, 47, "integer"),
        "receiver_line": Field(48, 63, "text"),
        "first_receiver": Field(64, 71, required=True),
        "last_receiver": Field(72, 79, required=True),
        "receiver_index": Field(80, 80, "integer"),
    },
    "2.1": {
        "tape": Field(2, 7, "text"),
        "record": Field(8, 15, "integer", required=True),
        "record_step": Field(16, 16, "integer"),
        "instrument": Field(17, 17, "text"),
        "source_line": Field(18, 27, "text", 2),
        "source": Field(28, 37, decimals=2, required=True),
        "source_index": Field(38, 38, "integer"),
        "first_channel": Field(39, 43, "integer", required=True),
        "last_channel": Field(44, 48, "integer", required=True),
        "channel_step": Field(49, 49, "integer"),
        "receiver_line": Field(50, 59, "text", 2),
        "first_receiver": Field(60, 69, decimals=2, required=True),
        "last_receiver": Field(70, 79, decimals=2, required=True),
        "receiver_index": Field(80, 80, "integer"),
    },
}


def fields_of(record_type: str, revision: Revision) -> dict[str, Field]:
    return (RELATIONS if record_type == "X" else POINTS)[revision]
