"""Sets the figures that a run states beside those that are due."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gridtariff.core.arrays import Floats, Ints
from gridtariff.core.pipeline import Tables

WRITTEN = 1e-9
"""The last place to which a run folder holds a figure that is neither a tariff nor money."""
TARIFF, PENNY = 1e-6, 0.01
"""Their last places."""
FLOAT_ERROR = 1e-14
"""As a share of the figure."""
NO_ROW = -1


class Fault(NamedTuple):
    table: str
    row: int | None
    """As a spreadsheet numbers it."""
    column: str
    cause: str

    def __str__(self) -> str:
        return f"{self.table}, {self.column}: {self.cause}" if self.column else f"{self.table}: {self.cause}"


class AbsentError(Exception):
    """Carries the `Fault` of a table or column that the run lacks."""


@dataclass(frozen=True, eq=False)
class Figures:
    """One column of a table, cell by cell."""

    table: str
    column: str
    keys: Mapping[str, Sequence[Any]]
    """The columns that name the rows."""
    position: Ints
    stated: Sequence[Any] | Floats
    due: Sequence[Any] | Floats
    error: Floats
    """In multiples of the tolerance, so that above 1 is a fault."""

    def fault(self, at: int) -> Fault:
        row = None if self.position[at] == NO_ROW else int(self.position[at]) + 2
        cause = f"{_name(self.keys, at)} has {_spelt(self.stated[at])} where {_spelt(self.due[at])} is due"
        return Fault(self.table, row, self.column, cause)


Compared = list[Figures | Fault]
"""A bare fault is a column that the run lacks, as a run by an earlier release may."""


@dataclass(frozen=True, eq=False)
class Check:
    claim: str
    """What must hold, as a sentence."""
    compared: Compared

    @property
    def figures(self) -> list[Figures]:
        return [each for each in self.compared if isinstance(each, Figures)]

    @property
    def absent(self) -> list[Fault]:
        return list(dict.fromkeys(each for each in self.compared if isinstance(each, Fault)))

    @property
    def errors(self) -> Floats:
        """Of every cell."""
        return np.concatenate([[], *(each.error for each in self.figures)])

    def faults(self, cells: Iterable[int] | None = None) -> list[Fault]:
        """At these positions in `errors`, by default those beyond their tolerance. The worst come first."""
        errors, figures = self.errors, self.figures
        starts = np.cumsum([0, *(len(each.error) for each in figures)])
        found = []
        wrong: list[int] = np.flatnonzero(errors > 1).tolist() if cells is None else list(cells)
        for cell in sorted(wrong, key=errors.item, reverse=True):
            which = int(np.searchsorted(starts, cell, side="right")) - 1
            found.append(figures[which].fault(cell - starts[which]))
        return list(dict.fromkeys(found))


class Stated:
    """A run's tables: as they are staged, or as text from its folder."""

    def __init__(self, tables: Tables) -> None:
        self._tables, self._read = tables, dict[str, pd.DataFrame]()

    def __contains__(self, table: str) -> bool:
        return table in self._tables

    def cells(self, table: str, column: str) -> list[Any]:
        if table not in self._tables:
            raise AbsentError(Fault(table, None, "", "The table is missing"))
        if table not in self._read:
            self._read[table] = self._tables[table]
        if column not in self._read[table]:
            raise AbsentError(Fault(table, None, column, "The column is missing"))
        return cells_of(self._read[table][column])

    def rows(self, table: str, /, **keys: Sequence[Any]) -> "Rows":
        """The table must have these rows, once each, and no others."""
        return Rows(self, table, keys)


class Rows:
    """A stated table, in the order of the rows that are due."""

    def __init__(self, stated: Stated, table: str, keys: dict[str, Sequence[Any]]) -> None:
        self._stated, self._table = stated, table
        self._keys = {column: list(cells) for column, cells in keys.items()}
        due = list(zip(*keys.values(), strict=True))
        try:
            found = list(zip(*(stated.cells(table, column) for column in keys), strict=True))
        except AbsentError as error:
            self._position, self.complete = np.full(len(due), NO_ROW), Compared([error.args[0]])
            return
        place = {key: at for at, key in enumerate(found)}
        self._position = np.array([place.get(key, NO_ROW) for key in due], dtype=np.intp)
        lacking = [(due[at], NO_ROW, "no row", "one") for at in np.flatnonzero(self._position == NO_ROW)]
        spare = [
            (found[at], at, "a row", "none")
            for at in np.flatnonzero(~np.isin(np.arange(len(found)), self._position))
        ]
        self.complete = [
            Figures(
                table,
                "",
                {c: [part] for c, part in zip(keys, key, strict=True)},
                np.array([at]),
                [has],
                [wanted],
                np.array([np.inf]),
            )
            for key, at, has, wanted in (*lacking, *spare)
        ]

    def cells(self, column: str) -> list[Any]:
        cells = [*self._stated.cells(self._table, column), None]
        return [cells[at] for at in self._position.tolist()]

    def numbers(self, column: str) -> Floats:
        """NaN for an empty cell, and infinity for text."""
        cells = self.cells(column)
        try:
            return np.array(cells, dtype=np.float64)
        except ValueError:
            return np.array([_number(cell) for cell in cells], dtype=np.float64)

    def near(self, tolerance: ArrayLike, /, **columns: ArrayLike) -> Compared:
        """Where NaN or None is due, the cell must be empty."""

        def compare(column: str, values: ArrayLike) -> Figures:
            stated = self.numbers(column)
            due = np.broadcast_to(np.asarray(values, dtype=np.float64), stated.shape)
            with np.errstate(invalid="ignore"):
                error = np.abs(stated - due) / (tolerance + FLOAT_ERROR * (1 + np.abs(due)))
            error[np.isnan(error)] = np.inf
            error[np.isnan(stated) & np.isnan(due)] = 0.0
            return self._figures(column, stated, due, error)

        return self._each(compare, columns)

    def same(self, **columns: Sequence[Any]) -> Compared:
        def compare(column: str, due: Sequence[Any]) -> Figures:
            stated = self.cells(column)
            error = [0.0 if one == other else np.inf for one, other in zip(stated, due, strict=True)]
            return self._figures(column, stated, due, np.array(error))

        return self._each(compare, columns)

    def rounded(self, place: float, noise: ArrayLike, /, **columns: ArrayLike) -> Compared:
        """The due figures are unrounded, and known to within `noise`."""
        settled = {column: rounded(due, place, noise) for column, due in columns.items()}
        return [each for c, (due, doubt) in settled.items() for each in self.near(doubt, **{c: due})]

    def _figures(self, column: str, stated: Any, due: Any, error: Floats) -> Figures:
        error[self._position == NO_ROW] = 0.0  # `complete` has said so
        return Figures(self._table, column, self._keys, self._position, stated, due, error)

    def _each(self, compare: Any, columns: dict[str, Any]) -> Compared:
        def compared() -> Iterator[Figures | Fault]:
            for column, due in columns.items():
                try:
                    yield compare(column, due)
                except AbsentError as error:
                    yield error.args[0]

        return [*self.complete, *compared()]


def rounded(values: ArrayLike, place: float, noise: ArrayLike) -> tuple[Floats, Floats]:
    """To the nearest `place`, and the doubt in that: a place more where noise could tip a half."""
    units = np.asarray(values, dtype=np.float64) / place
    margin = np.asarray(noise, dtype=np.float64) / place + FLOAT_ERROR * np.abs(units) + 1e-6
    nearest = np.rint(units)
    doubt = np.maximum(np.rint(units + margin) - nearest, nearest - np.rint(units - margin))
    return nearest * place, (doubt + 1e-3) * place


def cells_of(column: "pd.Series[Any]") -> list[Any]:
    """An empty cell is None."""
    cells = column.to_numpy(dtype=object, copy=True)
    cells[pd.isna(column.array)] = None
    return cast(list[Any], cells.tolist())


def _name(keys: Mapping[str, Sequence[Any]], at: int) -> str:
    """A zone is often a bare number."""
    return " ".join(
        f"zone {cells[at]}" if column == "zone" else str(cells[at]) for column, cells in keys.items()
    )


def _number(cell: Any) -> float:
    try:
        return math.nan if cell is None else float(cell)
    except ValueError:
        return math.inf


def _spelt(value: Any) -> str:
    if isinstance(value, float):
        return "nothing" if math.isnan(value) else f"{round(value, 9):z,.14g}"
    return "nothing" if value is None else str(value)
