"""Read a text file. A sample shows which columns are plain numbers, and pandas parses those."""

import io
import re
import warnings
from typing import Any

import numpy as np
import pandas as pd

from creditkit.errors import InputError
from creditkit.reading import limits
from creditkit.reading.cells import BLANKS, Cells, Column, Integers, Text
from creditkit.reading.decoding import to_utf8
from creditkit.reading.header import HEAD, find_header, note_header, unique_names
from creditkit.reading.notes import Notes, listed, on_lines, option
from creditkit.reading.numbers import MARKS, Numbers
from creditkit.reading.records import Records, scan
from creditkit.reading.separator import DECLARED, find_separator

_SAMPLE_ROWS, _SAMPLE_CELLS = 2000, 100_000
_NO_NUMBER = BLANKS | {"NA"}
_PLAIN = {mark: re.compile(rf"-?[0-9]+([{mark}][0-9]+)?([eE][-+]?[0-9]+)?") for mark in MARKS}


def read_delimited(
    data: bytes, encoding: str | None, separator: str | None, decimal: str | None, notes: Notes
) -> Cells:
    notes.format.append("CSV")
    data = to_utf8(data, encoding, notes)
    separator = separator or find_separator(data)
    notes.format.append(f"separator {separator!r}" if separator else "one column")
    if declared := DECLARED.match(data):
        notes.leave_out(1, "it names the separator")
        data = data[declared.end() - 1 :]
    records = scan(data, separator or "\x1f")
    limits.check(int(records.widths.max()), limits.COLUMNS, "columns")

    head = [records.cells(i) for i in range(min(HEAD, len(records.lines)))]
    header = find_header(head)
    note_header(header, head, records.lines[:HEAD].tolist(), notes)
    width = len(header.names)
    limits.check_shape(len(records.lines), width)
    body, rows = _rectangle(records, header.body, width, notes)
    names = unique_names(header.names, notes)
    columns, marks = _columns(records, body, rows, width, decimal) if len(rows) else ([], set())
    return Cells(
        dict(zip(names, columns, strict=False)),
        records.lines[rows],
        short=records.widths[rows] < max((i + 1 for i in range(width) if header.names[i])),
        units=dict(zip(names, header.units, strict=False)),
        marks=marks,
        separator=separator or "",
    )


def _rectangle(records: Records, first: int, width: int, notes: Notes) -> tuple[bytes, Integers]:
    """The text below the header with `width` cells in every row, and which records those are."""
    count, mark = len(records.lines), records.separator.encode()
    keep = np.arange(count) >= first
    uneven = (records.widths != width) | (np.diff(records.starts) == 1)
    pieces: list[bytes | memoryview] = []
    blank, long, done = [], [], first
    for i in np.flatnonzero(uneven & keep).tolist():
        pieces.append(records.raw(done, i))
        done, extra = i + 1, int(records.widths[i]) - width
        text = bytes(records.raw(i, i + 1))[:-1]
        if not text.strip(b' \t"' + mark):
            keep[i] = False
            blank.append(i)
        elif extra < 0:
            pieces.append(text + mark * -extra + b"\n")
        else:
            _refuse_long(records, i, width)
            long.append(i)
            pieces.append(text.rsplit(mark, extra)[0] + b"\n")
    pieces.append(records.raw(done, count))
    rows = np.flatnonzero(keep)
    notes.leave_out(records.lines[[i for i in blank if len(rows) and i < rows[-1]]], "blank")
    if 0 < len(long) < len(rows):
        notes.warnings.append(
            f"There are more separators than in the header on {on_lines(records.lines[long])}. "
            "The extra cells are empty; check that the others are in their columns."
        )
    return b"".join(pieces), rows


def _refuse_long(records: Records, record: int, width: int) -> None:
    cells = records.cells(record)
    if any(cells[width:]):
        raise InputError(
            f"Line {records.lines[record]} has {len(cells)} cells, but the header has {width}: "
            f"{listed(cells, 12)}. Put quotes around a value that holds {records.separator!r}, "
            f"or name another separator, as in {option('separator', ';')}."
        )


def _columns(
    records: Records, body: bytes, rows: Integers, width: int, decimal: str | None
) -> tuple[list[Column], set[str]]:
    """Each column as numbers or text, and the decimal mark if those numbers prove it."""
    size = min(len(rows), _SAMPLE_ROWS, _SAMPLE_CELLS // width)
    picked = np.random.default_rng(0).choice(rows, size, replace=False)
    padded_rows = (records.cells(i) + [""] * width for i in picked)
    sample = [Text.of(each) for each in list(zip(*padded_rows, strict=False))[:width]]
    as_text = [object if len(each.values) > 0.7 * size else "category" for each in sample]

    def plain(i: int, mark: str) -> bool:
        return all(v in _NO_NUMBER or _PLAIN[mark].fullmatch(v) for v in sample[i].values)

    proof = {
        i: Numbers.of(Text.of(sample[i].values[:100])).marks()
        for i in range(width)
        if plain(i, ".") or plain(i, ",")
    }
    mark = decimal or max(MARKS, key=lambda each: sum(each in found for found in proof.values()))
    padded = {i for i, at in records.last_padded.items() if at >= records.starts[rows[0]]}
    numeric = {i for i in proof if plain(i, mark)} - padded

    def parse(text: dict[int, Any], numbers: set[int]) -> pd.DataFrame:
        with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
            return pd.read_csv(
                io.BytesIO(body),
                sep=records.separator,
                header=None,
                names=range(width),
                usecols=[*text, *numbers],
                dtype=text,
                decimal=mark,
                keep_default_na=False,
                na_values=dict.fromkeys(numbers, _NO_NUMBER),
                skip_blank_lines=False,
            )

    parsed = dict(parse({i: as_text[i] for i in range(width) if i not in numeric}, numeric).items())
    # The sample can be wrong. A column is read again, as text, if the parser met anything else,
    # or if it has fractions and nothing yet shows that its 1.234 is not a thousand and more.
    proved = {mark} if any(mark in proof[i] for i in numeric) else set()
    sure = decimal or set().union(*proof.values()) == {mark}
    again = {
        i
        for i in numeric
        if parsed[i].dtype.kind not in "if"
        or max(parsed[i].max(), -parsed[i].min()) >= 1e15  # infinite, or too long for a float
        or (parsed[i].dtype.kind == "f" and not (sure or proof[i]))
    }
    if again:
        parsed |= dict(parse({i: as_text[i] for i in again}, set()).items())
    numeric -= again
    columns = [
        parsed[i].to_numpy() if i in numeric else Text.parsed(parsed[i]) for i in range(width)
    ]
    return columns, proved
