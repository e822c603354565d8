"""Where an imported case came from: its mapping report, which a run keeps with the case's other files."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gridtariff.errors import InputError
from gridtariff.tables.sheets import read_sheets
from gridtariff.tables.writing import unguard_formula

REPORT_FOLDER = "import-report"
PUBLICATION_COLUMNS = ["file", "recognised_as", "edition", "sha256", "address"]
PUBLISHED = "published"
"""The report's table of NESO's own answers, which pages and workbooks set beside ours."""
PUBLISHED_COLUMNS = ["table", "name", "measure", "value", "publication"]
_REPORT_SUFFIXES = (".csv", ".txt", ".xlsx")


def report_files(case: Path) -> list[Path]:
    found = sorted((case / REPORT_FOLDER).glob("[!.~]*")) if case.is_dir() else []
    return [file for file in found if file.suffix in _REPORT_SUFFIXES]


def read_report(case: Path, table: str, columns: list[str]) -> pd.DataFrame:
    """Columns of one of the report's tables. Those in MW are numbers, and the rest text.

    No tariff rests on the report, so a table that is absent or unreadable has no rows, and a column that an
    earlier release did not write is empty.
    """
    file, header, rows = case / REPORT_FOLDER / f"{table}.csv", list[str](), list[list[str]]()
    if file.is_file():
        with suppress(InputError, ValueError, IndexError):
            header, *rows = read_sheets(file)[0].rows
    places = {name: at for at, name in enumerate(header)}

    def column(name: str) -> Any:
        at = places.get(name)
        text = [unguard_formula(row[at]) if at is not None and at < len(row) else "" for row in rows]
        if name.endswith("_mw"):
            return pd.to_numeric(np.array(text, object), errors="coerce").astype(float)
        return pd.array(text, dtype="str")

    return pd.DataFrame({name: column(name) for name in columns})


def publications_of(case: Path) -> pd.DataFrame:
    """The files that the import used. It has no rows unless the case was imported."""
    files = read_report(case, "files", PUBLICATION_COLUMNS)
    unused = files["recognised_as"].str.match("not recognised|a copy of |an older ")
    return files[~unused].reset_index(drop=True)


def published_of(case: Path) -> pd.DataFrame:
    rows = read_report(case, PUBLISHED, PUBLISHED_COLUMNS)
    return rows.assign(value=pd.to_numeric(rows["value"], errors="coerce"))
