"""Numbers as people write them. Each is read twice: with a decimal point and a decimal comma."""

import re
from dataclasses import dataclass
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
_SAME_CURRENCY = {"EUR": "€", "USD": "$", "US$": "$", "GBP": "£", "JPY": "¥", "INR": "₹"}
# Full-width forms, the true minus, and the spaces and apostrophes that part thousands.
_PLAIN = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | str.maketrans(
    "\u2212\u2013\xa0\u2009\u202f\u2019", "--   '"
)
_NUMBER = re.compile(
    rf"(?P<before>[-+(]?) ?(?P<first>{CURRENCY})? *(?P<sign>[-(]?)"
    r"(?P<digits>[0-9][0-9.,' ]*?|[.,][0-9]+)(?:[eE](?P<power>[-+]?[0-9]{1,3}))?"
    rf" *(?P<last>%|{CURRENCY})?(?P<after>[-)]?)"
)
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


def read_number(text: str) -> Number:
    """The value under each decimal mark (NaN if it has none), and its percent or currency sign.

    >>> read_number("1,234"), read_number("12,5 %")
    (Number(point=1234.0, comma=1.234, unit=''), Number(point=nan, comma=0.125, unit='%'))
    """
    if isinstance(text, Stored):
        return Number(float(text), float(text))
    found = len(text) < 80 and _NUMBER.fullmatch(text if text.isascii() else text.translate(_PLAIN))
    if not found:
        return Number()
    before, first, sign, digits, power, last, after = found.groups("")
    if before + sign + after not in _SIGNS or (first and last):
        return Number()
    exponent = int(power or 0) - 2 * (last == "%")
    values = []
    for pattern in _DIGITS.values():
        value = nan
        if parts := pattern.fullmatch(digits):
            whole, group, fraction = parts.groups("")
            whole = whole.replace(group, "").replace(",", "")
            value = float(f"{_SIGNS[before + sign + after]}{whole}.{fraction}0e{exponent}")
        values.append(value if isfinite(value) else nan)
    return Number(values[0], values[1], _SAME_CURRENCY.get(first or last, first or last))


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
