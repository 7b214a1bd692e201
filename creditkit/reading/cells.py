"""A table before its text is converted: what the text reader and the workbook reader return."""

import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Integers: TypeAlias = NDArray[np.integer[Any]]
Mask: TypeAlias = NDArray[np.bool_]

# These mean "no value" in any column.
BLANKS = frozenset({"", "n/a", "N/A", "#N/A", "NaN", "nan", "NULL", "null", "<NA>", "\\N"})
# These, in any case, mean it only among numbers, dates and flags: NA is also Namibia.
ERRORS = frozenset(
    {"#div/0!", "#value!", "#ref!", "#name?", "#num!", "#null!", "#nv", "#wert!", "#bezug!"}
)
GAPS = ERRORS | {each.lower() for each in BLANKS}
GAPS |= {"na", "n.a.", "nat", "none", "missing", "k.a.", ".", "?", "-", "--", "\u2013", "\u2014"}
_SPACE = " \t\n\xa0\u2009\u202f\u3000\u200b\ufeff"


class Stored(str):
    """A number that a workbook stores as a number, so that its decimal mark is not in doubt."""


def tidy(text: str) -> str:
    """Without outer spaces, with accents composed, and without Excel's ="007" wrapper."""
    text = unicodedata.normalize("NFC", text.strip(_SPACE))
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text


@dataclass(frozen=True)
class Text:
    """A column of text. Row i holds `values[codes[i]]`, so a repeated value is converted once."""

    codes: Integers
    values: list[str]

    @classmethod
    def of(cls, cells: Iterable[str]) -> "Text":
        seen: dict[tuple[type, str], int] = {}
        codes = [seen.setdefault((type(cell), cell), len(seen)) for cell in cells]
        return cls(np.array(codes, dtype=int), [cell for _, cell in seen])

    @classmethod
    def parsed(cls, column: pd.Series) -> "Text":
        """From a column of strings or categories, none of them missing."""
        if isinstance(column.dtype, pd.CategoricalDtype):
            codes, values = column.cat.codes.to_numpy(), column.cat.categories.tolist()
        else:
            codes, values = np.arange(len(column)), column.tolist()
        joined = "".join(values)
        if not joined.isascii() or any(mark in joined for mark in " \t\n="):
            values = [tidy(value) for value in values]
        return cls(codes, values)

    def __getitem__(self, keep: Mask) -> "Text":
        used, codes = np.unique(self.codes[keep], return_inverse=True)
        return Text(codes, [self.values[code] for code in used.tolist()])

    def spread(self, by_value: Any, dtype: Any = None) -> NDArray[Any]:
        """One item a row, from one item a value."""
        return np.asarray(by_value, dtype=dtype)[self.codes]

    def among(self, words: frozenset[str]) -> Mask:
        if words.isdisjoint(self.values):
            return np.zeros(len(self.codes), dtype=bool)
        return self.spread([value in words for value in self.values], bool)

    def series(self) -> pd.Series:
        values: list[Any] = self.values
        if not BLANKS.isdisjoint(values):
            values = [np.nan if value in BLANKS else value for value in values]
        if Stored in set(map(type, values)):
            values = [str(value) if isinstance(value, str) else value for value in values]
        return pd.Series(pd.Series(values).array.take(self.codes), copy=False)


Column: TypeAlias = Text | NDArray[Any]
"""Text, or plain numbers that the parser has already read."""


def cell(column: Column, row: int) -> str:
    """One cell as text."""
    if isinstance(column, Text):
        return column.values[column.codes[row]]
    return "" if np.isnan(column[row]) else Stored(f"{column[row]:.15g}")


@dataclass
class Cells:
    columns: dict[str, Column]
    lines: Integers
    """The line of the file on which each row starts."""
    short: Mask
    """The rows that had fewer cells than the header."""
    units: dict[str, str] = field(default_factory=dict)
    """What a row of units below the header says."""
    percent: set[str] = field(default_factory=set)
    """The columns that a workbook shows as percentages, and so stores as fractions."""
    marks: set[str] = field(default_factory=set)
    """The decimal marks that the columns of plain numbers show."""
    separator: str = ""

    def keep(self, rows: Mask) -> None:
        self.columns = {name: column[rows] for name, column in self.columns.items()}
        self.lines, self.short = self.lines[rows], self.short[rows]
