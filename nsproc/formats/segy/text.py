"""The SEG-Y text header, and the stamp in it that says which statics a file holds."""

import re
import textwrap
from collections.abc import Sequence
from pathlib import Path

from nsproc.core.notes import warn
from nsproc.formats.files import reading
from nsproc.formats.segy.framing import frame
from nsproc.formats.segy.words import TEXT_BYTES

_WIDTH, _MARGIN = 80, 4  # a card, and its "C 7 "
_OPENS, _CONTINUES = "NSPROC> ", "NSPROC+"
_STAMP = re.compile(r"NSPROC([>+])([^\r\n]*)")
_FREE = re.compile(r"(C[ 0-9]{0,3})?[\s\0]*", re.IGNORECASE)
_LEAST_ROOM = 24  # characters after the user's text that are worth using
_EBCDIC = "cp037"


def new_text(description: Sequence[str], revision: int = 1) -> bytes:
    """Forty EBCDIC cards. The description may fill 24 of them, which leaves room for a stamp."""
    lines = [part for line in description for part in textwrap.wrap(_plain(line), _WIDTH - _MARGIN) or [""]][:24]
    lines += [""] * (38 - len(lines)) + ["SEG Y REV1" if revision == 1 else "SEG-Y_REV2.0", "END TEXTUAL HEADER"]
    return "".join(f"C{number:2} {line}".ljust(_WIDTH) for number, line in enumerate(lines, 1)).encode(_EBCDIC)


def stamped(text: bytes, lines: Sequence[str], path: Path) -> bytes:
    """`text` with `lines` in place of any earlier stamp: on free cards, or else after the text on short ones."""
    encoding = _encoding(text)
    cards = [_STAMP.sub(lambda old: " " * len(old[0]), card) for card in _cards(text)]
    free = {row: _MARGIN for row, card in enumerate(cards) if _FREE.fullmatch(card)}
    tails = {row: len(card.rstrip(" \0\r\n")) + 2 for row, card in enumerate(cards) if row not in free}
    # Cards below the user's text come first, so that its blank lines stay blank.
    last_used = max((row for row in tails if row < 38), default=-1)
    for room in ({row: column for row, column in free.items() if row > last_used}, free, free | tails):
        if (placed := _place(cards, [_plain(line) for line in lines], room)) is not None:
            return "".join(placed).encode(encoding)
    warn(
        f"The text header of {path} has no room to name the statics, and keeps your text. "
        f"Blank {len(lines)} of its lines if you want that record."
    )
    return "".join(cards).encode(encoding)


def text_lines(text: bytes) -> tuple[str, list[str]]:
    """The encoding of a text header, and its cards that say anything."""
    cards = [card.replace("\0", " ").rstrip() for card in _cards(text) if not _FREE.fullmatch(card)]
    return "EBCDIC" if _encoding(text) == _EBCDIC else "ASCII", cards


def read_stamp(path: Path | str) -> list[str]:
    """The lines in which nsproc named the statics of a SEG-Y file; none if it never did."""
    with reading(Path(path)) as file:
        text = frame(Path(path), file).layout.header[:TEXT_BYTES]
    lines: list[str] = []
    for found in filter(None, map(_STAMP.search, _cards(text))):
        if found[1] == "+" and lines:
            lines[-1] += found[2].rstrip(" \0")
        else:
            lines.append(found[2].strip(" \0"))
    return lines


def _place(cards: list[str], lines: list[str], room: dict[int, int]) -> list[str] | None:
    """Write on the cards from the columns that `room` gives; None if they run out."""
    cards = cards.copy()
    spans = ((row, room[row], len(cards[row].rstrip("\r\n"))) for row in sorted(room))
    slots = (span for span in spans if span[2] - span[1] >= _LEAST_ROOM)
    for line in lines:
        marker = _OPENS
        while line:
            if (slot := next(slots, None)) is None:
                return None
            row, start, end = slot
            cut = end - start - len(marker)
            if len(line) > cut and (space := line.rfind(" ", 1, cut + 1)) > 0:
                cut = space
            before = cards[row][:start].replace("\0", " ") if start == _MARGIN else cards[row][:start]
            cards[row] = before + (marker + line[:cut]).ljust(end - start) + cards[row][end:]
            line, marker = line[cut:], _CONTINUES
    return cards


def _encoding(text: bytes) -> str:
    """Both map every byte to a character and back, so untouched text keeps its bytes."""

    def legible(encoding: str) -> int:
        return len(re.findall("[A-Za-z0-9 ]", text.decode(encoding)))

    return max(_EBCDIC, "latin-1", key=legible)


def _cards(text: bytes) -> list[str]:
    decoded = text.decode(_encoding(text))
    return [decoded[start : start + _WIDTH] for start in range(0, len(decoded), _WIDTH)]


def _plain(line: str) -> str:
    """One line of ASCII, which every reader shows. Other letters become escapes."""
    return " ".join(line.split()).encode("ascii", "backslashreplace").decode()
