"""What routes share: the project, and the two forms in which values travel to the page."""

import dataclasses
import json
import math
from collections.abc import Iterable, Mapping
from datetime import date
from enum import Enum
from pathlib import Path, PurePath
from typing import Annotated, Any

import numpy as np
from fastapi import Depends, Request, Response
from numpy.typing import ArrayLike
from pydantic import BaseModel

from nsproc.project import Project

STATIC = Path(__file__).parent / "static"
ALIGNMENT = 8  # a typed array must start at a multiple of the size of its items
TYPED_ARRAYS = {"int8", "uint8", "int16", "uint16", "int32", "uint32", "float32", "float64"}


async def _project(request: Request) -> Project:
    return request.app.state.project


OpenProject = Annotated[Project, Depends(_project)]


def plain(value: Any) -> Any:
    """A value as JSON can hold it. NaN and infinities become null."""
    if isinstance(value, Enum):
        return plain(value.value)
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, PurePath):
        return str(value)
    if isinstance(value, BaseModel):
        return plain(value.model_dump())
    if dataclasses.is_dataclass(value):
        return {field.name: plain(getattr(value, field.name)) for field in dataclasses.fields(value)}
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, Iterable):
        return [plain(item) for item in value]
    raise TypeError(f"{type(value).__name__} has no JSON form")


def packed(head: Mapping[str, Any], **arrays: ArrayLike) -> Response:
    """Arrays without the cost of text: the length of a JSON head (4 bytes), the head, and the arrays, little-endian.

    Arrays are flattened in C order. Booleans travel as uint8, and 64-bit integers as float64.
    """
    layout, blocks, offset = [], [], 0
    for name, values in arrays.items():
        array = np.asarray(values)
        dtype = "uint8" if array.dtype == bool else array.dtype.name if array.dtype.name in TYPED_ARRAYS else "float64"
        block = array.astype(np.dtype(dtype).newbyteorder("<"), copy=False).tobytes()
        layout.append({"name": name, "dtype": dtype, "offset": offset, "length": array.size})
        padding = -len(block) % ALIGNMENT
        blocks += [block, bytes(padding)]
        offset += len(block) + padding
    text = json.dumps({"head": plain(head), "arrays": layout}).encode()
    text += b" " * (-(4 + len(text)) % ALIGNMENT)
    return Response(b"".join([len(text).to_bytes(4, "little"), text, *blocks]), media_type="application/octet-stream")
