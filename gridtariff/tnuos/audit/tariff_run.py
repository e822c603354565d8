"""A stored tariff run as `diff` and `explain` need it: its case, and the figures that it published."""

from dataclasses import dataclass
from pathlib import Path
from weakref import WeakKeyDictionary

import pandas as pd

from gridtariff.core.pipeline import Results, Tables, tables_of
from gridtariff.errors import Finding, InputError
from gridtariff.record.folder import open_run
from gridtariff.record.replay import replay
from gridtariff.tables.sheets import read_sheets
from gridtariff.tables.writing import unguard_formula
from gridtariff.tnuos.case.model import Case
from gridtariff.tnuos.job import JOB
from gridtariff.tnuos.steps.rounding import MEASURES

Figures = dict[tuple[str, str], float]
"""By subject and measure, such as ("generation zone 1", "peak_gbp_per_kw")."""


@dataclass(frozen=True, eq=False)
class TariffRun:
    id: str
    results: Results
    """Recalculated from the run's own copies of its inputs, under the rules that it ran on."""
    parameters: pd.DataFrame
    figures: Figures
    """As stored, not recomputed."""

    @classmethod
    def of(cls, results: Results) -> "TariffRun":
        """A calculation that is not stored."""
        tables = tables_of(results)
        return cls("", results, tables["parameters"], figures_of(tables))

    @property
    def case(self) -> Case:
        case: Case = self.results["case"]
        return case


_BASELINES = WeakKeyDictionary[Case, dict[Path, TariffRun]]()


def open_tariff_run(id_or_path: str) -> TariffRun:
    run = open_run(id_or_path)
    if run.manifest.job != JOB.name:
        cause = f"It is a run of the {run.manifest.job} job, and this command is for tariff runs."
        raise InputError(Finding("not_tariffs", cause, "Its report.html shows how its prices arise.", run.id))
    sheets = (read_sheets(run.folder / f"{name}.csv")[0] for name in ("parameters", "revenue", *MEASURES))
    stored = {
        sheet.name: pd.DataFrame(
            [list(map(unguard_formula, row)) for row in sheet.rows[1:]], columns=sheet.rows[0]
        )
        for sheet in sheets
    }
    try:
        figures = figures_of(stored)
    except (KeyError, ValueError) as error:
        raise InputError(
            Finding("damaged_run", "Its tables are damaged.", "`verify` says which.", run.id)
        ) from error
    return TariffRun(run.id, replay(run, JOB).results, stored["parameters"], figures)


def open_baseline(folder: Path, of: Case) -> TariffRun:
    """A run's movement gate and its report both ask for it, so it is kept for as long as the new case is."""
    opened = _BASELINES.setdefault(of, {})
    if folder not in opened:
        opened[folder] = open_tariff_run(str(folder))
    return opened[folder]


def figures_of(tables: Tables) -> Figures:
    """The published figures of calculated tables, or of stored ones read as text."""
    revenue = tables["revenue"]
    figures = {
        ("revenue", f"{item}_gbp"): float(gbp)
        for item, gbp in zip(revenue["item"], revenue["gbp"], strict=True)
    }
    for name, (noun, key, measures) in MEASURES.items():
        table = tables[name]
        for row, *cells in zip(*(table[column].tolist() for column in (key, *measures)), strict=True):
            for measure, cell in zip(measures, cells, strict=True):
                if not (pd.isna(cell) or cell == ""):
                    figures[f"{noun} {row}", measure] = float(cell)
    return figures
