"""SEG-D, the format of large recording systems, which is recognized but not read."""

import re
from pathlib import Path

from nsproc.core.errors import FormatError

_LABEL = re.compile(rb"[ 0-9]{4}SD[0-3]\.[0-9]")  # a storage unit label: its sequence number and the revision
_FORMAT_CODE = re.compile(r"[089]0(15|22|24|36|38|42|44|48|58|80)")


def is_segd(head: bytes) -> bool:
    """A label, or a general header: file number, format code, and a date and time, all in binary-coded decimal."""
    if _LABEL.match(head):
        return True
    digits = head[:16].hex()
    number, code, year, when = digits[:4], digits[4:8], digits[20:22], digits[23:32]
    if len(head) < 32 or not _FORMAT_CODE.fullmatch(code) or not (year + when).isdigit():
        return False
    if not head[16]:  # the manufacturer; the small counters that open an SU file can pass for all the rest
        return False
    is_time = 1 <= int(when[:3]) <= 366 and int(when[3:5]) < 24 and int(when[5:7]) < 60 and int(when[7:]) <= 60
    return is_time and (number.isdigit() or number == "ffff")


def unreadable_segd(path: Path) -> FormatError:
    return FormatError(
        f"{path} is SEG-D, which nsproc does not read. Convert it to SEG-Y with the recorder's software, or to SU "
        "with Seismic Unix's segdread, and import that. Its SPS files go to `nsproc import geometry`."
    )
