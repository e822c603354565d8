"""The two calculations that the movement gate compares, such that what the user asked for is in both."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import pandas as pd

from gridtariff.core.pipeline import Request, Results, Tables, tables_of
from gridtariff.errors import InputError
from gridtariff.expectations.tnuos.imported import as_imported
from gridtariff.record.folder import Run
from gridtariff.tnuos.audit.diff.attribution import attribute
from gridtariff.tnuos.audit.diff.blend import CAUSES
from gridtariff.tnuos.audit.tariff_run import Figures, TariffRun, figures_of
from gridtariff.tnuos.case.model import Case
from gridtariff.tnuos.case.settings import read_settings
from gridtariff.tnuos.job import JOB

_FIGURE = ["subject", "measure"]


@dataclass(frozen=True, eq=False)
class Side:
    results: Results

    @property
    def case(self) -> Case:
        case: Case = self.results["case"]
        return case

    @property
    def folder(self) -> Path:
        return Path(self.results["request"].inputs[0])

    @cached_property
    def tables(self) -> Tables:
        """The parameters, and what is published."""
        return tables_of({step: self.results[step] for step in ("case", "published")})

    @cached_property
    def figures(self) -> Figures:
        return figures_of(self.tables)

    def as_run(self) -> TariffRun:
        return TariffRun("", self.results, self.tables["parameters"], self.figures)


@dataclass(frozen=True, eq=False)
class Comparison:
    before: Side
    after: Side
    widening: float
    """What every limit is multiplied by, for the years between the two."""

    @cached_property
    def moves(self) -> pd.DataFrame:
        return moves(self.before.figures, self.after.figures)

    @property
    def same_sources(self) -> bool:
        old, new = ((s.case.year, set(s.case.publications["sha256"])) for s in (self.before, self.after))
        return old == new

    @cached_property
    def reissued(self) -> set[str]:
        """The tables that an import has written from other publications, and that nobody has edited."""
        intact = {} if self.same_sources else as_imported(self.after.folder)
        return {table for table, file in self.after.case.sources.items() if intact.get(file)}

    @cached_property
    def causes(self) -> pd.DataFrame:
        """As `diff` gives them. It takes up to 30 calculations, so only a finding asks for it."""
        return attribute(self.before.as_run(), self.after.as_run()).table.set_index(_FIGURE).filter(CAUSES)


def moves(before: Figures, after: Figures) -> pd.DataFrame:
    """The figures that both have."""
    rows = [(*key, before[key], value) for key, value in after.items() if key in before]
    frame = pd.DataFrame(rows, columns=[*_FIGURE, "before", "after"])
    return frame.assign(move=frame["after"] - frame["before"])


def like_for_like(baseline: Run, replayed: Side, results: Results) -> tuple[Side, Side]:
    """The baseline's case under this run's --set and scenarios, and this run.

    A scenario may name what the baseline lacks. Then both cases are taken without their scenarios.
    """
    then, now = baseline.request(), results["request"]
    asked, asked_then = now.options.get("set", {}), then.options.get("set", {})
    scenarios = now.inputs[1:]
    if asked == asked_then and not scenarios and len(then.inputs) == 1:
        return replayed, Side(results)
    # Going back to the value in the file is no surprise either. Any other --set of the baseline's stands.
    in_file, in_force = read_settings(then.inputs[0]).parameters, results["case"].parameters
    kept = {
        name: value
        for name, value in asked_then.items()
        if not (name in in_file and name in in_force and in_file.value(name) == in_force.value(name))
    }
    before = Request(then.inputs[:1], {"set": kept | asked})
    try:
        return _calculated(replace(before, inputs=(*before.inputs, *scenarios))), Side(results)
    except InputError:
        return _calculated(before), _calculated(replace(now, inputs=now.inputs[:1]))


def _calculated(request: Request) -> Side:
    return Side(JOB.run({"request": request}))
