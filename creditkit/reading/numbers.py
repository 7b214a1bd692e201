"""Numbers as people write them. Each is read twice: with a decimal point and a decimal comma."""

import re
from dataclasses import dataclass
from functools import lru_cache
from math import isfinite, nan
from typing import NamedTuple

import numpy as np

from creditkit._checks import Floats
from creditkit.reading.cells import GAPS, Mask, Stored, Text

MARKS = {".": "decimal point", ",": "decimal comma"}
CURRENCY = (
    r"(?:US|AU|CA|NZ|HK|[ACRS])?\$|[€£¥₹₩₽₺₪₦₱฿₫円元]|zł|Kč|Ft|kr\.?|Fr\.|Rs\.?|"
    "EUR|USD|GBP|CHF|JPY|CNY|INR|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|HUF|RON|BRL|MXN|ZAR|TRY|RUB|"
    "SGD|HKD|KRW|AED|SAR"
)
_SAME = {"EUR": "€", "USD": "$", "US$": "$", "GBP": "£", "JPY": "¥", "INR": "₹"}
# Full-width forms, the true minus, and the spaces and apostrophes that part thousands.
_PLAIN = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | str.maketrans(
    "\u2212\u2013\xa0\u2009\u202f\u2019", "--   '"
)
_NUMBER = re.compile(
    rf"(?P<before>[-+(]?) ?(?P<first>{CURRENCY})? *(?P<sign>[-(]?)"
    r"(?P<digits>[0-9][0-9.,' ]*?|[.,][0-9]+)(?:[eE](?P<power>[-+]?[0-9]{1,3}))?"
    rf" *(?P<last>%|{CURRENCY})?(?P<after>[-)]?)"
)
_ONES = bytes.maketrans(b"23456789", b"11111111")
_SIGNS = {"": "", "+": "", "-": "-", "()": "-"}
# Thousands come in threes, or in India in twos and then a three.
_DIGITS = {
    mark: re.compile(
        rf"([0-9]*|[1-9][0-9]{{0,2}}([{group}' ])(?:(?:[0-9]{{3}}\2)*|(?:[0-9]{{2}},)+)[0-9]{{3}})"
        rf"(?:[{mark}]([0-9]+))?"
    )
    for mark, group in (".,", ",.")
}


class Number(NamedTuple):
    point: float = nan
    comma: float = nan
    unit: str = ""


_NO_NUMBER = Number()


@lru_cache(maxsize=1 << 16)
def _layout(shape: str) -> tuple[str, slice, slice, list[int | None], str] | None:
    """The sign, where the digits and the power are, the decimals under each mark, and the unit."""
    if not (found := _NUMBER.fullmatch(shape)):
        return None
    before, first, sign, digits, _, last, after = found.groups("")
    if before + sign + after not in _SIGNS or (first and last):
        return None
    readings = (pattern.fullmatch(digits) for pattern in _DIGITS.values())
    decimals = [each and len(each[3] or "") + 2 * (last == "%") for each in readings]
    places = slice(*found.span("digits")), slice(*found.span("power"))
    return _SIGNS[before + sign + after], *places, decimals, _SAME.get(first or last, first or last)


def read_number(text: str) -> Number:
    """The value under each decimal mark (NaN if it has none), and its percent or currency sign.

    >>> read_number("1,234"), read_number("12,5 %")
    (Number(point=1234.0, comma=1.234, unit=''), Number(point=nan, comma=0.125, unit='%'))
    """
    if isinstance(text, Stored):
        return Number(float(text), float(text))
    if len(text) > 80:
        return _NO_NUMBER
    text = text if text.isascii() else text.translate(_PLAIN)
    if not (layout := _layout(text.encode().translate(_ONES).decode())):
        return _NO_NUMBER
    sign, digits, power, (point, comma), unit = layout
    whole = sign + text[digits].encode().translate(None, b".,' ").decode()
    exponent = int(text[power] or 0)
    if exponent > 200:  # an identifier, such as 12E345
        return _NO_NUMBER
    return Number(
        nan if point is None else float(f"{whole}e{exponent - point}"),
        nan if comma is None else float(f"{whole}e{exponent - comma}"),
        unit,
    )


def is_number(text: str) -> bool:
    point, comma, _ = read_number(text)
    return isfinite(point) or isfinite(comma)


@dataclass(frozen=True)
class Numbers:
    """Both readings of a column, row by row."""

    under: dict[str, Floats]
    units: Text
    gaps: Mask

    @classmethod
    def of(cls, text: Text) -> "Numbers":
        point, comma, units = zip(*map(read_number, text.values), strict=True)
        kinds = Text.of(units)
        return cls(
            {".": text.spread(point), ",": text.spread(comma)},
            Text(text.spread(kinds.codes), kinds.values),
            text.spread([value.lower() in GAPS for value in text.values]),
        )

    def only_under(self, mark: str) -> Mask:
        """The rows that prove the mark: they cannot be read with the other."""
        return ~np.isnan(self.under[mark]) & np.isnan(self.under[".,".replace(mark, "")])

    def ambiguous(self) -> Mask:
        return np.abs(self.under["."] - self.under[","]) > 0

    def marks(self) -> set[str]:
        return {mark for mark in MARKS if self.only_under(mark).any()}
