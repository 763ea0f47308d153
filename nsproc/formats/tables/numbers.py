"""Numbers as people and spreadsheets write them."""

import re
from functools import cached_property

import numpy as np

from nsproc.core.columns import Array

_SEPARATED = re.compile(r"\d*[.,][\d.,]*\d")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_SPACED = re.compile(r"[-+]?\d{1,3}([ '’\xa0\u202f\u2009]\d{3})+([.,]\d*)?")
_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_OTHER = {".": ",", ",": "."}


class BadNumber(ValueError):
    def __init__(self, row: int, problem: str) -> None:
        super().__init__(problem)
        self.row = row


class NumberStyle:
    """Tells decimal marks from thousands marks by the evidence of all the numbers in a sample of the file."""

    def __init__(self, cells: list[str], delimiter: str) -> None:
        self._cells, self._delimiter = cells, delimiter
        self._has_points = any("." in cell for cell in cells)
        self.guessed = ""  # a number such as 1,234 that was taken as a decimal without evidence

    @cached_property
    def _decimal_marks(self) -> set[str]:
        marks = set()
        for cell in self._cells:
            if _SEPARATED.fullmatch(text := cell.strip().lstrip("+-−")):
                mark = text[max(text.rfind("."), text.rfind(","))]
                if text.count(mark) == 1 and not _GROUPED[mark].fullmatch(text):
                    marks.add(mark)
                elif _GROUPED[mark].fullmatch(text) and text.count(mark) > 1:
                    marks.add(_OTHER[mark])
        return marks

    def parse(self, cells: list[str]) -> Array:
        """The values of `cells`, NaN for the empty ones."""
        joined = "\n".join(cells)
        if self._decimal_marks == {","} and "." not in joined:
            joined = joined.replace(",", ".")
            plain = joined.split("\n")
        else:
            plain = cells if self._decimal_marks != {","} else []
        if plain and "_" not in joined:
            try:
                values = np.array([cell or "nan" for cell in plain] if "" in plain else plain, dtype=np.float64)
                if not np.isinf(values).any():
                    return values
            except ValueError:
                pass
        return np.array([self._number(row, cell) for row, cell in enumerate(cells)], dtype=np.float64)

    def _number(self, row: int, cell: str) -> float:
        text = cell.strip().removeprefix("'").replace("−", "-").replace("D", "e").replace("d", "e")
        if text.lower() in ("", "nan"):
            return np.nan
        if _SPACED.fullmatch(text):
            text = re.sub(r"[^-+\d.,]", "", text)
        elif "." in text and "," in text:
            mark = "," if text.rfind(".") > text.rfind(",") else "."
            if _GROUPED[mark].fullmatch(text.rpartition(_OTHER[mark])[0]):
                text = text.replace(mark, "")
        elif _GROUPED[mark := "," if "," in text else "."].fullmatch(text):
            if text.count(mark) > 1 or self._decimal_marks == {_OTHER[mark]}:
                text = text.replace(mark, "")
            elif mark == "," and self._decimal_marks != {","}:
                if self._decimal_marks or self._has_points or self._delimiter == ",":
                    raise BadNumber(
                        row,
                        "could have a decimal comma or a thousands mark. Write all numbers with decimal points only",
                    )
                self.guessed = cell
        text = text.replace(",", ".")
        if not _PLAIN.fullmatch(text) or np.isinf(float(text)):
            raise BadNumber(row, "is not a number. Correct it")
        return float(text)
