import csv
import io
import unicodedata
from datetime import date

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from creditkit import InputError, ValidityWarning
from creditkit.reading import read_table


def column(saved, *values, **options):
    text = "n\tx\n" + "".join(f"1\t{value}\n" for value in values)
    return read_table(saved(text), **options)["x"].tolist()


@pytest.mark.parametrize(
    ("written", "value"),
    [
        ("1,234.5", 1234.5),
        ("1.234,5", 1234.5),
        ("1\xa0234,5", 1234.5),
        ("1'234.5", 1234.5),
        ("12,34,567.5", 1234567.5),
        ("1.234.567", 1234567),
        ("0,125", 0.125),
        (".5", 0.5),
        ("1.5E-3", 0.0015),
        ("1,5e2", 150),
        ("17.47%", 0.1747),
        ("-0,5 %", -0.005),
        ("($1,234.50)", -1234.5),
        ("-$5", -5),
        ("12,50 €", 12.5),
        ("CHF 7.5", 7.5),
        ("12.5-", -12.5),
        ("\u22123", -3),
        ("\uff10\uff0e\uff15", 0.5),
    ],
)
def test_numbers(saved, written, value):
    assert column(saved, written) == [value]


@pytest.mark.parametrize(
    "values",
    [
        ["007", "12"],
        ["12345678901234567891", "1"],
        ["1.2.10", "1.3.0"],
        ["NA", "None", "DE"],
        ["12E345"],
    ],
)
def test_text_that_is_not_numbers(saved, values):
    assert column(saved, *values) == values


def test_missing_numbers(saved):
    values = column(saved, "1.5", "", "n/a", "NA", "-", "#DIV/0!")
    assert pd.isna(values).tolist() == [False] + [True] * 5


@pytest.mark.parametrize("mark", ".,")
def test_an_ambiguous_number_is_settled_by_the_file_or_the_option(saved, mark):
    with pytest.raises(InputError, match=rf"'x' has '1{mark}234' on line 2.*--decimal"):
        column(saved, f"1{mark}234")
    for decimal in ".,":
        value = 1.234 if decimal == mark else 1234
        assert column(saved, f"1{mark}234", decimal=decimal) == [value]
        assert read_table(saved(f"p;x\n0{decimal}5;1{mark}234\n"))["x"][0] == value


def test_a_comma_separator_implies_a_decimal_point(saved):
    assert read_table(saved('a,b\n1.234,"1,234"\n')).iloc[0].tolist() == [1.234, 1234]


def test_one_slip_does_not_rescale_a_column(saved):
    rows = "".join(f"0.5;{n},500\n" for n in range(1, 30))
    with pytest.raises(InputError, match="--decimal"):
        read_table(saved(f"p;x\n{rows}0.5;12,50\n"))


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (["1.5", "2.5", "oops"], "'oops' on line 4"),
        (["1.5", "2.5", "3,5"], "'3,5' on line 4.*decimal point"),
        (["$1", "€2"], "mixes currencies"),
        (["2024-01-31", "2024-02-29", "2023-02-29"], "'2023-02-29' on line 4.*not a date"),
        (["13/01/2024", "14/01/2024", "01/15/2024"], "'01/15/2024' on line 4.*day first"),
    ],
)
def test_an_unreadable_column_stays_text_with_a_warning(saved, values, message):
    with pytest.warns(ValidityWarning, match=message):
        assert column(saved, *values) == values


@pytest.mark.parametrize(
    "written",
    [
        *("2024-05-21", "2024/5/21", "21/05/2024", "5/21/2024", "21.05.2024", "21-05-24"),
        *("21 May 2024", "21-May-24", "21MAY2024", "May 21st, 2024", "21. Mai 2024"),
        *("Tuesday, 21 May 2024", "21 de mayo de 2024", "2024年5月21日", "5/21/2024 12:00 AM"),
        *("2024-05-21T00:00:00+02:00", "2024-05-21 00:00:00"),
    ],
)
def test_dates(saved, written):
    assert column(saved, written) == [pd.Timestamp("2024-05-21")]


def test_months_times_and_far_dates(saved):
    assert column(saved, "May-2024", "2024-05", "5/2024") == [pd.Timestamp("2024-05-01")] * 3
    assert column(saved, "2024Q2", "Q2 2024") == [pd.Timestamp("2024-04-01")] * 2
    assert column(saved, "21/05/2024 1:30 pm") == [pd.Timestamp("2024-05-21 13:30")]
    assert column(saved, "9999-12-31")[0].year == 9999


def test_an_ambiguous_date_is_settled_by_the_file_or_the_option(saved):
    with pytest.raises(InputError, match=r"'01/02/2024' on line 2.*--date-order dmy"):
        column(saved, "01/02/2024")
    assert column(saved, "01/02/2024", date_order="dmy")[0].month == 2
    assert column(saved, "01/02/2024", date_order="mdy")[0].month == 1
    assert column(saved, "01.02.2024")[0].month == 2
    for other, month in (("12/31/2024", 1), ("31/12/2024", 2), ("0,5", 2)):
        table = read_table(saved(f"a;x\n{other};01/02/2024\n"))
        assert table["x"][0].month == month
        assert "'x': dates were read" in table.attrs["reading"]["conversions"][-1]


def test_text_is_trimmed_and_composed(saved):
    assert column(saved, unicodedata.normalize("NFD", " Köln\xa0"), '"=""007"""') == ["Köln", "007"]


ROWS = st.tuples(
    st.text('abö ,;|"\n', max_size=8).map(lambda middle: f"K{middle}ü"),
    st.integers(-(10**10), 10**10).map(lambda cents: cents / 100),
    st.dates(date(1900, 1, 1), date(2100, 1, 1)),
    st.integers(0, 9999).map("{:05}".format),
)


@given(
    rows=st.lists(ROWS, min_size=1, max_size=8),
    separator=st.sampled_from(",;\t|"),
    marks=st.sampled_from([("", "."), (",", "."), ("'", "."), ("", ","), (".", ","), (" ", ",")]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]),
    dates=st.sampled_from(["%Y-%m-%d", "%d.%m.%Y", "%Y/%m/%d"]),
    end=st.sampled_from(["\n", "\r\n"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    title=st.sampled_from(["", "Loans, as booked\n\n"]),
)
def test_round_trip(saved, rows, separator, marks, encoding, dates, end, quoting, title):
    text, local = io.StringIO(), str.maketrans(dict(zip(",.", marks, strict=True)))
    writer = csv.writer(text, delimiter=separator, lineterminator=end, quoting=quoting)
    writer.writerow(["name", "amount", "day", "code"])
    for name, amount, day, code in rows:
        writer.writerow([name, f"{amount:,.2f}".translate(local), day.strftime(dates), code])
    table = read_table(saved(title + text.getvalue(), encoding))
    table["day"] = table["day"].dt.date
    assert list(table.itertuples(index=False, name=None)) == rows
