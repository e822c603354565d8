"""What a gate is, and how Great Expectations runs one."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import Any, Literal, Protocol, cast

import great_expectations.expectations as gxe
import pandas as pd
from great_expectations import ExpectationSuite, ResultFormat, get_context
from great_expectations.compatibility.pydantic import PrivateAttr
from great_expectations.core import ExpectationValidationResult
from great_expectations.core.batch_definition import BatchDefinition
from great_expectations.data_context.types.base import ProgressBarsConfig
from great_expectations.expectations.expectation import Expectation
from great_expectations.expectations.expectation_configuration import ExpectationConfiguration
from great_expectations.validator.v1_validator import Validator

from gridtariff.core.pipeline import Results, Tables
from gridtariff.errors import name_some
from gridtariff.record.folder import Run

Status = Literal["passed", "warning", "waived", "held", "failed", "crashed"]
"""What cannot be right has failed, and what is only suspect is held. A crashed check could not be
evaluated, which is our fault rather than the data's."""
MOST_ROWS = 10
"""That an outcome names."""


@dataclass(frozen=True)
class Suite:
    """Expectations on one DataFrame, each under the sentence that says what must hold.

    The frame's first column names its rows in the message of a failure.
    """

    frame: pd.DataFrame
    checks: dict[str, Expectation]


@dataclass(frozen=True)
class Outcome:
    gate: str
    check: str
    status: Status
    detail: str = ""

    @property
    def stops(self) -> bool:
        return self.status in ("failed", "crashed")

    def __str__(self) -> str:
        verbs = {"crashed": "Could not be checked, which is a fault in gridtariff", "waived": "Waived"}
        return f"{self.check}. {verbs.get(self.status, 'Not so')}: {self.detail}"


@dataclass(frozen=True)
class Verdict:
    """What Great Expectations found. One about a whole column or table has no rows, but what it observed."""

    success: bool
    rows: tuple[int, ...] = ()
    """The positions of the unexpected values."""
    values: tuple[Any, ...] = ()
    observed: Any = None
    crash: str = ""


@dataclass(frozen=True)
class Evidence:
    """All that a gate may look at."""

    tables: Tables
    results: Results
    baseline: Run | None = None
    earlier: Sequence[Outcome] = ()
    most_rows: int = MOST_ROWS


class AnyGate(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def after(self) -> str:
        """The last step whose tables it needs."""

    def check(self, evidence: Evidence) -> list[Outcome]: ...


@dataclass(frozen=True)
class Gate:
    """The invariants that must hold after a step, tested on the tables of the steps so far."""

    name: str
    after: str
    suites: Callable[[Tables], Iterable[Suite]]

    def check(self, evidence: Evidence) -> list[Outcome]:
        return self.check_tables(evidence.tables)

    def check_tables(self, tables: Tables) -> list[Outcome]:
        return [outcome for suite in self.suites(tables) for outcome in _outcomes(self.name, suite)]


def gates_of(job_name: str) -> tuple[AnyGate, ...]:
    gates: tuple[AnyGate, ...] = import_module(f"gridtariff.expectations.{job_name}").GATES
    return gates


def between(column: str, low: float | None = None, high: float | None = None) -> Expectation:
    """Every value lies in the range. A gate fails a missing value, which the library would skip."""
    return gxe.ExpectColumnValuesToBeBetween(column=column, min_value=low, max_value=high)


def near_zero(column: str, tolerance: float) -> Expectation:
    return between(column, -tolerance, tolerance)


@cache
def _batch_definition() -> BatchDefinition[Any]:
    context = get_context(mode="ephemeral")
    context.variables.progress_bars = ProgressBarsConfig(globally=False)
    asset = context.data_sources.add_pandas("gates").add_dataframe_asset("table")
    return asset.add_batch_definition_whole_dataframe("whole")


@cache
def _configured_once(kind: type[Expectation]) -> type[Expectation]:
    """A subclass that differs in nothing else. The library would work out an expectation's configuration
    afresh for each argument that it looks up, a hundred times a validation, which is half of its time."""

    def configuration(self: Any) -> ExpectationConfiguration:
        if self._configured is None:
            self._configured = super(once, self).configuration
        return cast(ExpectationConfiguration, self._configured)

    members = {"configuration": property(configuration), "_configured": PrivateAttr(None)}
    once: Any = type(f"{kind.__name__}Once", (kind,), members)
    return cast(type[Expectation], once)


def validate(name: str, frame: pd.DataFrame, expectations: Sequence[Expectation]) -> list[Verdict]:
    """Finding the rows at fault doubles an expectation's time, so it is done only for those that fail."""
    # `Batch.validate` ends in the same call, but loads and hashes the frame twice.
    batch = {"dataframe": frame.reset_index(drop=True)}
    validator = Validator(_batch_definition(), batch_parameters=batch)

    def run(numbers: Iterable[int], result_format: ResultFormat) -> dict[int, Verdict]:
        if not (numbered := [_numbered(expectations[n], n) for n in numbers]):
            return {}
        validator.result_format = result_format
        results = validator.validate_expectation_suite(ExpectationSuite(name, numbered)).results
        return {r.expectation_config.meta["number"]: _verdict(r) for r in results if r.expectation_config}

    verdicts = run(range(len(expectations)), ResultFormat.BOOLEAN_ONLY)
    verdicts |= run((n for n, verdict in verdicts.items() if not verdict.success), ResultFormat.COMPLETE)
    return [verdicts[n] for n in range(len(expectations))]


def _numbered(expectation: Expectation, number: int) -> Expectation:
    """The library gives its results in another order."""
    fields: dict[str, Any] = dict(expectation) | {"meta": {"number": number}}
    return _configured_once(type(expectation)).construct(**fields)


def _verdict(result: ExpectationValidationResult) -> Verdict:
    # A crash is reported either directly or under the name of each metric that raised.
    for report in (result.exception_info, *result.exception_info.values()):
        if isinstance(report, dict) and report.get("raised_exception"):
            return Verdict(False, crash=str(report.get("exception_message")))
    facts = result.result
    rows = tuple(facts.get("unexpected_index_list") or ())
    return Verdict(
        bool(result.success), rows, tuple(facts.get("unexpected_list") or ()), facts.get("observed_value")
    )


def _outcomes(gate: str, suite: Suite) -> Iterator[Outcome]:
    frame = suite.frame
    verdicts = validate(gate, frame, list(suite.checks.values()))
    for (check, expectation), verdict in zip(suite.checks.items(), verdicts, strict=True):
        if verdict.crash:
            yield Outcome(gate, check, "crashed", verdict.crash)
        elif isinstance(
            expectation, gxe.ExpectColumnValuesToBeBetween | gxe.ExpectColumnValuesToBeInSet
        ) and (missing := frame.iloc[:, 0][frame[expectation.column].isna()].tolist()):
            detail = f"{len(missing)} of {len(frame)} values are missing: {name_some(missing, MOST_ROWS)}"
            yield Outcome(gate, check, "failed", detail)
        elif verdict.success:
            yield Outcome(gate, check, "passed")
        elif verdict.rows:
            rows = zip(verdict.rows, verdict.values, strict=False)
            named = name_some((f"{frame.iloc[row, 0]!s} ({value})" for row, value in rows), MOST_ROWS)
            more = f"{len(verdict.rows)} of {len(frame)} rows"
            yield Outcome(gate, check, "failed", f"{more}: {named}")
        else:
            yield Outcome(gate, check, "failed", f"found {verdict.observed}")
