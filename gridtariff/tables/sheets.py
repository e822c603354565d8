"""Turns a file into text, JSON, TOML or grids of text cells. Each raises InputError and nothing else."""

import json
import re
import tomllib
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from gridtariff.errors import Finding, InputError
from gridtariff.tables.reading import limits
from gridtariff.tables.reading.cells import Sheet, quoted, trim
from gridtariff.tables.reading.delimited import find_separator, split_rows
from gridtariff.tables.reading.text_files import TextFile, inspect_text

__all__ = ["Sheet", "parse_json", "read_json", "read_sheets", "read_text", "read_toml", "text_sheet"]

_TOML_PLACE = re.compile(r"(.*) \(at (?:line (\d+), column \d+|end of document)\)", re.DOTALL)


def read_text(path: Path, most_bytes: int | None = None) -> str:
    """A text file's content, in any accepted encoding, gzipped or not. Every line end becomes "\\n"."""
    with inspect_text(path, most_bytes or limits.TEXT_BYTES).open() as text:
        text.reconfigure(newline=None)
        return text.read()


def read_json(path: Path) -> Any:
    return parse_json(read_text(path), path)


def parse_json(text: str, path: Path) -> Any:
    """A key that an object has twice is refused, since one of its values would be lost."""
    try:
        document = json.loads(text, object_pairs_hook=_object)
    except json.JSONDecodeError as error:
        cause = f"It is not valid JSON at character {error.colno}: {error.msg.removesuffix(' at')}."
        remedy = "Correct it, or fetch the file again."
        raise InputError(Finding("bad_json", cause, remedy, path.name, error.lineno)) from error
    except ValueError as error:
        cause = "A number has thousands of digits." if "digits" in str(error)[:60] else str(error)
        raise InputError(Finding("bad_json", cause, "Correct it.", path.name)) from error
    except RecursionError as error:
        raise _too_deep(path) from error
    return _shallow(document, path)


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path, limits.TOML_BYTES).replace("\xa0", " ").replace("\u3000", " ")
    # The parser's time is quadratic in the parts of a dotted key.
    if any(
        line.partition("=")[0].count(".") > limits.NESTING for line in re.sub("#.*", "", text).split("\n")
    ):
        raise _too_deep(path)
    try:
        document: dict[str, Any] = _shallow(tomllib.loads(text), path)
    except ValueError as error:
        raise InputError(_toml_finding(str(error), text, path.name)) from error
    except RecursionError as error:
        raise _too_deep(path) from error
    return document


def read_sheets(path: Path) -> list[Sheet]:
    """Every sheet of a workbook, hidden ones too, or a text file as one sheet.

    A workbook's numbers are spelt as Python spells them, its dates as ISO and its errors as `#REF!`.
    """
    # The workbook libraries are slow to import, and the readers of text above do not need them.
    from gridtariff.tables.reading.workbooks import is_workbook, read_workbook

    if is_workbook(path):
        return read_workbook(path)
    file = inspect_text(path, limits.TEXT_BYTES, tabular=True)
    separator = find_separator(file)
    return [text_sheet(file, separator, split_rows(file, separator))]


def text_sheet(file: TextFile, separator: str, rows: Iterable[list[str]]) -> Sheet:
    return Sheet(file.path.stem, file.path.name, [list(map(trim, row)) for row in rows], separator)


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs):
        repeated = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise ValueError(f"An object has the key {quoted(repeated)} twice.")
    return members


def _shallow(document: Any, path: Path) -> Any:
    level: list[Any] = [[document]]
    for _ in range(limits.NESTING + 1):
        members = (part.values() if isinstance(part, dict) else part for part in level)
        level = [member for some in members for member in some if isinstance(member, (dict, list))]
        if not level:
            return document
    raise _too_deep(path)


def _too_deep(path: Path) -> InputError:
    return limits.beyond_limit(path.name, f"It is nested more than {limits.NESTING} deep.")


def _toml_finding(message: str, text: str, file: str) -> Finding:
    place = _TOML_PLACE.fullmatch(message)
    if not place:
        return Finding("bad_toml", "A number has thousands of digits.", "Correct it.", file)
    lines = text.split("\n")
    row = int(place[2] or len(text.rstrip("\n").split("\n")))
    if "overwrite" in message or "twice" in message:
        cause, remedy = "repeats a name that is already set.", "Keep one of them."
    else:
        cause = f"is not valid TOML ({place[1][:1].lower()}{place[1][1:]})."
        remedy = 'Write name = value, with straight quotes around text and such forms as "2026/27" and "27%".'
    return Finding("bad_toml", f"{quoted(lines[row - 1].strip())} {cause}", remedy, file, row)
