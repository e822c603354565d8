"""A review is a gate on the case rather than on the model. What it finds suspect is held, unless waived."""

import math
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

import great_expectations.expectations as gxe
import numpy as np
import pandas as pd
from great_expectations.expectations.expectation import Expectation
from great_expectations.expectations.metadata_types import FailureSeverity

from gridtariff.core.arrays import Bools
from gridtariff.core.frames import extended
from gridtariff.expectations.gate import Evidence, Outcome, Status, Verdict, validate
from gridtariff.rules.book import spelt
from gridtariff.tables.reading.cells import tidy
from gridtariff.tables.schema import Table
from gridtariff.tnuos.case.gates import Gates, Limits
from gridtariff.tnuos.case.model import Case
from gridtariff.tnuos.case.tables import TABLES

DECLARED = {table.name: table for table in TABLES}
LABEL = "label"
"""The column by which findings and waivers name a row."""
_PROSE = ("change", "measure")
"""Columns that are quoted without their names."""
_FETCHED = WeakKeyDictionary[Case, dict[str, pd.DataFrame]]()


@dataclass(frozen=True)
class Check:
    """The expectation's own severity decides: critical fails the run, warning holds it, info only warns."""

    name: str
    """For waivers."""
    says: str
    expectation: Expectation
    shown: Sequence[str]
    """The columns to quote for a row at fault."""

    @property
    def title(self) -> str:
        return f"{self.says} [{self.name}]"


@dataclass(frozen=True)
class Rows:
    """A suite: checks on a frame that has a `LABEL` and, if its rows are those of a file, their `row`."""

    frame: pd.DataFrame
    checks: Sequence[Check]
    file: str = ""
    explain: Callable[[], str] = str
    """More to say, if a check is not met."""

    def verdicts(self, suite: str) -> list[Verdict]:
        """The library hashes all that it is given, so it gets only the columns that it will read."""
        expectations = [check.expectation for check in self.checks]
        read = [getattr(each, "column", "") for each in expectations]
        frame = extended(self.frame, *read) if all(column in self.frame for column in read) else self.frame
        return validate(suite, frame, expectations)


@dataclass(frozen=True)
class Inputs:
    """The evidence as the suites want it. A case's staged table is fetched once, for all the gates."""

    evidence: Evidence

    @property
    def case(self) -> Case:
        case: Case = self.evidence.results["case"]
        return case

    @property
    def folder(self) -> Path:
        """The case's folder, or its workbook."""
        return Path(self.evidence.results["request"].inputs[0])

    @property
    def peak_mw(self) -> float:
        bases = self["demand_bases"]
        return float(bases["gross_peak_mw"].sum() if len(bases) else self["nodes"]["demand_mw"].sum())

    @property
    def national(self) -> bool:
        """With this much demand a case is the whole system, and its money is of the system's size."""
        return self.peak_mw >= 20_000

    @property
    def limits(self) -> Limits:
        return (self.case.gates or Gates()).limits

    def __getitem__(self, name: str) -> pd.DataFrame:
        """One of the case's tables, labelled, or else one of the results."""
        if name not in DECLARED:
            return self.evidence.tables[name]
        fetched = _FETCHED.setdefault(self.case, {})
        if name not in fetched:
            fetched[name] = labelled(self.evidence.tables[f"input_{name}"], DECLARED[name])
        return fetched[name]

    def rows(self, table: str, frame: pd.DataFrame, *checks: Check) -> Rows:
        return Rows(frame, checks, self.case.source(table))


@dataclass(frozen=True)
class Review:
    name: str
    after: str
    suites: Sequence[Callable[[Inputs], Iterable[Rows]]]

    def check(self, evidence: Evidence) -> list[Outcome]:
        inputs = Inputs(evidence)
        return [
            Outcome(self.name, check.title, status, detail)
            for rows, check, verdict in self.verdicts(inputs)
            for status, detail in _judged(rows, check, verdict, inputs)
        ]

    def verdicts(self, inputs: Inputs) -> Iterator[tuple[Rows, Check, Verdict]]:
        for rows in (rows for suite in self.suites for rows in suite(inputs)):
            yield from ((rows, *pair) for pair in zip(rows.checks, rows.verdicts(self.name), strict=True))


def within(
    name: str,
    says: str,
    column: str,
    low: float = -math.inf,
    high: float = math.inf,
    shown: Sequence[str] = (),
    severity: FailureSeverity = FailureSeverity.WARNING,
) -> Check:
    """A column's values lie in a range. An empty cell is not judged."""
    most = sys.float_info.max
    expectation = gxe.ExpectColumnValuesToBeBetween(
        column=column, min_value=max(low, -most), max_value=min(high, most), severity=severity
    )
    return Check(name, says, expectation, shown or (column,))


def among(values: "pd.Series[Any] | pd.Index", known: "pd.Series[Any] | pd.Index") -> Bools:
    """As `isin`, which is ten times slower on thousands of names."""
    names = set(known.tolist())
    return np.array([value in names for value in values.tolist()], bool)


def one_row(label: str, **figures: float) -> pd.DataFrame:
    return pd.DataFrame([{LABEL: label, **figures}])


def ratio(top: float, bottom: float) -> float:
    return top / bottom if bottom else math.inf if top else math.nan


def labelled(frame: pd.DataFrame, table: Table) -> pd.DataFrame:
    parts = ([c if type(c) is str else spelt(c) for c in frame[name].tolist()] for name in table.key)
    return frame.assign(**{LABEL: pd.array(list(map(", ".join, zip(*parts, strict=True))), dtype="str")})


def figure(value: Any) -> str:
    if isinstance(value, float):
        return "empty" if math.isnan(value) else f"{value:z,.0f}" if abs(value) >= 1e5 else f"{value:z,.5g}"
    return "empty" if value is None or value is pd.NA else spelt(value)


def _judged(rows: Rows, check: Check, verdict: Verdict, inputs: Inputs) -> Iterator[tuple[Status, str]]:
    """One outcome, or more where waivers cover some of the rows."""
    if verdict.success or verdict.crash:
        yield "passed" if verdict.success else "crashed", verdict.crash
        return
    gates, most = inputs.case.gates, inputs.evidence.most_rows
    severity = check.expectation.severity.value
    waivers = [waiver for waiver in (gates.waivers if gates else ()) if waiver.check == check.name]
    left = _worst_first(rows.frame.iloc[list(verdict.rows)], check.expectation)

    def detail(at_fault: pd.DataFrame) -> str:
        return _named(rows, check, at_fault, most) if verdict.rows else f"found {figure(verdict.observed)}."

    if severity == "critical":
        yield "failed", detail(left) + " No waiver covers what cannot be right." * bool(waivers)
        return
    for waiver in waivers:
        covered = np.array([waiver.rows is None or tidy(name) in waiver.rows for name in left[LABEL]], bool)
        if waiver.rows is None or covered.any():
            yield "waived", f"{detail(left[covered])} Reason: {waiver.reason}"
            if not len(left := left[~covered]):
                return
    yield "held" if gates and severity == "warning" else "warning", f"{detail(left)} {rows.explain()}".strip()


def _worst_first(at_fault: pd.DataFrame, expectation: Expectation) -> pd.DataFrame:
    if not isinstance(expectation, gxe.ExpectColumnValuesToBeBetween):
        return at_fault
    values, bounds = at_fault[expectation.column], (expectation.min_value, expectation.max_value)
    if values.dtype.kind not in "fi":
        return at_fault
    low, high = (bound if isinstance(bound, int | float) else None for bound in bounds)
    beyond = (values - values.clip(low, high)).abs().to_numpy(float)
    return at_fault.iloc[np.argsort(-beyond, kind="stable")]


def _named(rows: Rows, check: Check, at_fault: pd.DataFrame, most: int) -> str:
    def name(row: dict[Any, Any]) -> str:
        place = [row["file"]] if row.get("file") else []
        place += [f"row {row['row']:.0f}"] if pd.notna(row.get("row")) else []
        values = (row[c] if c in _PROSE else f"{c} {figure(row[c])}" for c in check.shown)
        return f"{row[LABEL]} ({', '.join([*place, *values])})"

    named = "; ".join(map(name, at_fault.head(most).to_dict("records")))
    more = f"; and {len(at_fault) - most:,} more" if len(at_fault) > most else ""
    return f"{f'in {rows.file}, ' if rows.file else ''}{named}{more}."
