"""Which character parts the cells of a text file."""

import csv
import io
import re
from collections import Counter
from itertools import islice

from creditkit.reading.header import HEAD, is_value
from creditkit.reading.numbers import is_number

_USUAL = "\t;|,"  # in order of preference: a comma is the likeliest to be there by chance
DECLARED = re.compile(rb'"?sep=([ -~\t])"?[,;\t]*\n', re.IGNORECASE)


def _rows(text: str, separator: str) -> list[list[str]]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        return [row for row in islice(reader, HEAD) if "".join(row).strip()]
    except csv.Error:
        return []


def _merit(text: str, separator: str) -> tuple[bool, int] | None:
    """Whether it splits off a row of names, and how many rows it splits alike."""
    rows = _rows(text, separator)
    widths = Counter(len(row) for row in rows if len(row) > 1)
    if not widths:
        return None
    width, alike = max(widths.items(), key=lambda item: (item[1], item[0]))
    first = next(row for row in rows if len(row) >= max(width - 1, 2))
    named = not any(is_value(part.strip()) for part in re.split(f"[{_USUAL}]", ",".join(first)))
    is_table = 2 * widths.total() >= len(rows) or (named and alike > 1 and width > 2)
    return (named, alike) if is_table else None


def find_separator(data: bytes) -> str | None:
    """None if the file has one column."""
    if declared := DECLARED.match(data):
        return declared[1].decode()
    text = data[: 1 << 19].decode(errors="ignore")
    merits = {each: merit for each in _USUAL if (merit := _merit(text, each))}
    lines = [line.strip() for line in text.split("\n", HEAD)[:-1] if line.strip()]
    best = max(merits, key=merits.__getitem__, default=None)
    if best and (merits[best][0] or best in "".join(lines[:1])):
        return best
    if all(map(is_number, lines[1:])):
        return None  # such as "pd", "0,5", "0,25"
    rows = _rows("\n".join(lines), " ")
    if len({len(row) for row in rows}) == 1 and len(rows[0]) > 1 and any(map(is_number, rows[-1])):
        return " "
    return best
