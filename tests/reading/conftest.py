from pathlib import Path

import openpyxl
import pytest


@pytest.fixture(scope="session")
def files():
    """Made-up files: one book of 60 loans saved in several ways, and a Lending Club export."""
    return Path(__file__).parent / "files"


@pytest.fixture(scope="session")
def saved(tmp_path_factory):
    """Write text or bytes to a file, exactly."""
    folder = tmp_path_factory.mktemp("saved")

    def save(content, encoding="utf-8", name="loans.csv"):
        data = content if isinstance(content, bytes) else content.encode(encoding)
        (folder / name).write_bytes(data)
        return folder / name

    return save


@pytest.fixture
def workbook(tmp_path):
    """Write sheets of rows. A cell given as (value, format) gets that number format."""

    def save(hidden=(), **sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            sheet.sheet_state = "hidden" if title in hidden else "visible"
            for r, row in enumerate(rows, 1):
                for c, cell in enumerate(row, 1):
                    value, style = cell if isinstance(cell, tuple) else (cell, None)
                    written = sheet.cell(r, c, value)
                    written.number_format = style or written.number_format
        book.save(tmp_path / "loans.xlsx")
        return tmp_path / "loans.xlsx"

    return save
