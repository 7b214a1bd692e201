"""Leave out the rows that are not data: blanks, totals, repeated headers and footnotes."""

import re
from collections import defaultdict
from functools import cache

import numpy as np

from creditkit._checks import Floats
from creditkit.errors import InputError
from creditkit.reading.cells import GAPS, Cells, Column, Mask, Text, cell
from creditkit.reading.header import is_value
from creditkit.reading.notes import Notes, listed, on_lines, shown
from creditkit.reading.numbers import Numbers, is_number

_STEMS = ("tota", "sum", "som", "gesamt", "ergebnis", "average", "mean", "итого", "合計", "合计")
_WORD = (
    r"(grand |sub[- ]?|zwischen|gesamt)?"
    r"(totals?|totale|totaal|totaux|sum|summe|suma|somme|ergebnis|итого|合計|合计)"
    r"|(ins)?gesamt|(weighted )?average|mean"
)
_TOTAL = re.compile(rf"\W*({_WORD})\W*", re.IGNORECASE)
_HAS_TOTAL = re.compile(rf"\b({_WORD})\b", re.IGNORECASE)
_EMPTY = frozenset({""})


def _is_filled(column: Column) -> Mask:
    return ~(column.among(_EMPTY) if isinstance(column, Text) else np.isnan(column))


def keep_data(cells: Cells, notes: Notes) -> None:
    """Drop those rows from `cells`, with any column that has neither a header nor values."""
    filled = np.zeros(len(cells.lines), dtype=np.int16)
    for column in cells.columns.values():
        filled += _is_filled(column)
    keep = filled > 0
    if keep.any():
        last = np.flatnonzero(keep)[-1]
        notes.leave_out(cells.lines[:last][~keep[:last]], "blank")
        width = sum(not _is_unnamed(name) for name in cells.columns)
        for why, rows in _remarks(cells, filled, width).items():
            notes.leave_out(cells.lines[rows], why)
            keep[rows] = False
        totals = _totals(cells, filled, keep)
        notes.leave_out(cells.lines[totals], "a total row" if len(totals) == 1 else "total rows")
        keep[totals] = False
    if not keep.any():
        raise InputError("The file has a header but no rows of data. Save or export it again.")
    if not keep.all():
        cells.keep(keep)
    for name in [name for name in cells.columns if _is_unnamed(name)]:
        if not _is_filled(cells.columns[name]).any():
            del cells.columns[name]
    if cells.short.any():
        notes.warnings.append(
            f"There are fewer cells than headers on {on_lines(cells.lines[cells.short])}. The last "
            "columns were taken to be empty there; check that the file is not cut short."
        )


def _is_unnamed(name: str) -> bool:
    return re.fullmatch(r"column \d+", name) is not None


def _said(cells: Cells, row: int) -> list[str]:
    texts = (cell(column, row) for column in cells.columns.values())
    return [text for text in texts if text.lower() not in GAPS]


def _remarks(cells: Cells, filled: np.ndarray, width: int) -> dict[str, list[int]]:
    """Repeated headers, and rows that hold a remark instead of a record, by reason."""
    found = defaultdict(list)
    named = {name: each for name, each in cells.columns.items() if not _is_unnamed(name)}
    text = {name: each for name, each in named.items() if isinstance(each, Text)}
    if len(text) == len(named) > 0:  # a repeated header turns every column into text
        same = np.all([each.among(frozenset({name})) for name, each in text.items()], axis=0)
        found["the header again"] = np.flatnonzero(same).tolist()

    sparse = (filled > 0) & (2 * filled <= width)
    end = np.flatnonzero(filled * ~sparse).max(initial=-1)  # the last full row
    after_blank = (np.diff(cells.lines, prepend=cells.lines[0]) > 1) | (np.roll(filled, 1) == 0)
    footer = np.logical_or.accumulate(after_blank & (np.arange(len(filled)) > end)) & (end >= 0)
    for row in np.flatnonzero(sparse & ((filled == 1) | footer)).tolist():
        said = _said(cells, row)
        if not said or is_value(said[0]) or (len(said) > 1 and _HAS_TOTAL.search(said[0])):
            continue
        words, alone = len(said[0].split()), len(said) == 1
        no_identifier = words > 1 or not re.search(r"\d", said[0])
        if (
            (alone and cells.short[row] and no_identifier)
            or (alone and width > 2 and (words > 3 or not re.search(r"\w", said[0])))
            or (footer[row] and (words > 1 or said[0].endswith(":")))
        ):
            found[f"a remark, {listed(said, 3, shown)}"].append(row)
    return found


def _totals(cells: Cells, filled: np.ndarray, keep: Mask) -> list[int]:
    """Rows of figures with a label such as "Total". A borrower may have that name too, so the
    figures must add up, or the row must have gaps and the label be that word alone."""
    labelled = np.zeros(len(keep), dtype=bool)
    for column in cells.columns.values():
        if isinstance(column, Text):
            joined = "\n".join(column.values).lower()
            if any(stem in joined for stem in _STEMS):
                is_label = [len(v) < 60 and bool(_HAS_TOTAL.search(v)) for v in column.values]
                labelled |= column.spread(is_label)
    usual, last = np.median(filled[keep]) if keep.any() else 0, np.flatnonzero(keep)[-1:]

    @cache
    def figures(name: str) -> list[tuple[Floats, Floats]]:
        column = cells.columns[name]
        readings = Numbers.of(column).under.values() if isinstance(column, Text) else [column]
        return [(x, np.append(0, np.nancumsum(np.where(keep & ~labelled, x, 0)))) for x in readings]

    def adds_up(row: int, *firsts: int) -> bool:
        return any(
            values[row] != 0 and np.isclose(values[row], sums[row] - sums[first], 1e-5, 0)
            for name, column in cells.columns.items()
            if is_number(cell(column, row))
            for values, sums in figures(name)
            for first in firsts
        )

    totals: list[int] = []
    for row in np.flatnonzero(labelled & keep).tolist():
        said = _said(cells, row)
        words = [text for text in said if not is_number(text)]
        if len(words) != 1 and not (words and 2 * len(said) <= usual):
            continue
        has_gaps = len(said) < usual
        plainly = any(map(_TOTAL.fullmatch, words)) and has_gaps
        first = totals[-1] + 1 if totals else 0
        if plainly or ((has_gaps or row > 1) and adds_up(row, 0, first)):
            totals.append(row)
    for row in set(last.tolist()) - set(totals):  # sums with no label
        said = _said(cells, row) if filled[row] < usual else [""]
        if row > 2 and all(map(is_number, said)) and adds_up(row, 0):
            totals.append(row)
    return totals
