"""Where each record of a text file starts and how many cells it has, found at NumPy's speed.

pandas pads a short row, counts no lines and reads 007 as 7, all in silence. This scan of the
whole file is what lets the reader notice.
"""

import csv
import io
from dataclasses import dataclass

import numpy as np

from creditkit.errors import InputError
from creditkit.reading import limits
from creditkit.reading.cells import Integers, tidy

_BLOCK = 1 << 18
_QUOTE, _END, _ZERO = b'"\n0'


@dataclass(frozen=True)
class Records:
    data: bytes
    separator: str
    starts: Integers
    """The offset of each record, and then of the end."""
    lines: Integers
    widths: Integers
    last_padded: dict[int, int]
    """By column, the offset of the last cell that may be a number with a leading zero."""

    def raw(self, first: int, stop: int) -> memoryview:
        return memoryview(self.data)[self.starts[first] : self.starts[stop]]

    def cells(self, record: int) -> list[str]:
        text = str(self.raw(record, record + 1), "utf-8")
        try:
            row = next(csv.reader([text], delimiter=self.separator))
        except csv.Error:
            raise _bad_quote(self.lines[record]) from None
        return [tidy(each) for each in row]


def _bad_quote(line: int) -> InputError:
    return InputError(
        f"Line {line} has a cell that does not end: it opens a quotation mark that is not "
        "closed, or is too long for a table. Correct that line."
    )


def scan(data: bytes, separator: str) -> Records:
    """The records of text that ends in a line feed."""
    records = None if separator == " " else _scan(data, separator)
    records = records or _scan(_requoted(data, separator), separator)
    assert records is not None
    return records


def _scan(data: bytes, separator: str) -> Records | None:
    """None if a quotation mark stands anywhere but around a cell, or doubled inside one."""
    starts, lines, widths = [np.array([0])], [np.array([1])], []
    padded: dict[int, int] = {}
    start, line, mark = 0, 1, ord(separator)
    while start < len(data):
        stop = _end_of_block(data, start)
        if not stop:
            return None
        block = np.frombuffer(data, np.uint8, stop - start, start)
        is_edge = (block == mark) | (block == _END)
        edges = np.flatnonzero(is_edge)
        breaks = edges[block[edges] == _END]
        if data.find(b'"', start, stop) >= 0:
            is_quote = block == _QUOTE
            quotes, beside = np.flatnonzero(is_quote), is_edge | is_quote
            if not (beside[quotes[::2] - 1].all() and beside[quotes[1::2] + 1].all()):
                return None
            edges = edges[~np.logical_xor.accumulate(is_quote)[edges]]
        last = np.flatnonzero(block[edges] == _END)  # of each record, its last edge
        starts.append(start + edges[last] + 1)
        lines.append(line + np.searchsorted(breaks, edges[last]) + 1)
        widths.append(np.diff(last, prepend=-1))
        opens = np.roll(is_edge | (block <= _QUOTE), 1)
        zeros = np.flatnonzero((opens & (block == _ZERO))[:-1] & (block[1:] - _ZERO < 10))
        if len(zeros):
            edge = np.searchsorted(edges, zeros)
            column = edge - np.append(0, last + 1)[np.searchsorted(last, edge)]
            padded.update(zip(column.tolist(), (start + zeros).tolist(), strict=True))
        start, line = stop, line + len(breaks)
        limits.check(line - 1, limits.LINES, "lines")
    found = [np.concatenate(each) for each in (starts, lines, widths)]
    return Records(data, separator, found[0], found[1][:-1], found[2], padded)


def _end_of_block(data: bytes, start: int) -> int:
    """A line end outside quotes, some way on. 0 if the quotes never close."""
    stop = data.find(b"\n", start + _BLOCK) + 1 or len(data)
    quotes = data.count(b'"', start, stop) if data.find(b'"', start, stop) >= 0 else 0
    while quotes % 2:
        closing = data.find(b'"', stop)
        if closing < 0 or stop - start > 16 * _BLOCK:
            return 0
        start_of_rest, stop = stop, data.find(b"\n", closing) + 1
        quotes += data.count(b'"', start_of_rest, stop)
    return stop


def _requoted(data: bytes, separator: str) -> bytes:
    """The same cells on the same lines, quoted by the rules. It mends 5" disk and a, "b"."""
    limits.check(data.count(b"\n"), limits.LINES, "lines")
    lines = [line.strip(" ") + "\n" for line in data.decode().split("\n")[:-1]]
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    result, done = io.StringIO(), 0
    writer = csv.writer(result, delimiter=separator, lineterminator="\n")
    try:
        for row in reader:
            if any("\n" in text for text in row):  # or did a stray mark swallow the next rows?
                span = lines[done : reader.line_num]
                list(csv.reader(span, delimiter=separator, skipinitialspace=True, strict=True))
            if sum(map(len, row)) > 4 * _BLOCK:
                raise csv.Error
            writer.writerow(row)
            done = reader.line_num
    except csv.Error:
        raise _bad_quote(done + 1) from None
    return result.getvalue().encode()
