"""What moved since an earlier run, from that run's own CSV files; and why, from its inputs."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path

import pandas as pd

from gridtariff.errors import InputError, raise_errors
from gridtariff.pages.page import Figure
from gridtariff.pages.tables import decimals_of
from gridtariff.tables.schema import Column, Table
from gridtariff.tables.staging import load_tables
from gridtariff.tnuos.audit.diff.attribution import attribute
from gridtariff.tnuos.audit.tariff_run import TariffRun, open_baseline
from gridtariff.tnuos.report.bars import stacked
from gridtariff.tnuos.report.content import Content, zone_titles
from gridtariff.tnuos.report.layers import Layer
from gridtariff.tnuos.steps.rounding import MEASURES
from gridtariff.tnuos.steps.zones import natural_order

# Each table's key, and the figures that are compared.
_COMPARED = {
    "revenue": ("item", ["gbp"]),
    **{name: (key, list(columns)) for name, (_, key, columns) in MEASURES.items()},
    "parameters": ("parameter", ["value"]),
}


@dataclass(frozen=True, eq=False)
class Moved:
    previous: str
    problem: str = ""
    """Why there is no comparison."""
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    """For each table in which something moved, the rows that did."""
    chart: Figure | None = None
    year: str = ""
    """The earlier run's charging year, if it is another."""
    attribution: pd.DataFrame | None = None
    """As `diff` gives it: by subject and measure, a column for each cause that moved anything."""
    capacity_mw: Mapping[str, float] = field(default_factory=dict)
    """The change in each generator's TEC that did change, largest first."""

    @property
    def since(self) -> str:
        """A run's id begins with the day on which it started."""
        try:
            day = datetime.strptime(self.previous.partition("-")[0], "%Y%m%d")
        except ValueError:
            return self.year or f"run {self.previous}"
        return self.year or f"the run of {day.day} {day:%B %Y}"

    def causes(self, subject: str, weights: Mapping[str, float]) -> dict[str, float]:
        """The parts of the change in a weighted sum of a subject's measures."""
        if self.attribution is None:
            return {}
        rows = self.attribution.reindex([(subject, measure) for measure in weights]).fillna(0.0)
        return {str(cause): float(parts.to_numpy() @ list(weights.values())) for cause, parts in rows.items()}

    def causes_table(self, content: Content, layer: Layer) -> pd.DataFrame | None:
        zones = content.tables[layer.table]
        parts = pd.DataFrame(
            [self.causes(f"{layer.side} zone {zone}", layer.weights) for zone in zones["zone"]]
        )
        if not parts.to_numpy().any():
            return None
        parts = parts.loc[:, parts.abs().max() > 0]
        shown = parts.assign(change=parts.sum(axis="columns")).add_suffix("_gbp_per_kw")
        return pd.DataFrame({"zone": zone_titles(zones)}).join(shown)


def what_moved(content: Content) -> Moved | None:
    if content.run is None or content.run.previous is None or not content.complete:
        return None
    folder = content.run.previous
    try:
        before = _read(folder)
    except (InputError, OSError) as error:
        # Damage to an old run must not stop a new one.
        return Moved(folder.name, str(error))
    tables = {}
    for name, (key, figures) in _COMPARED.items():
        was, now = (table[name].set_index(key)[figures] for table in (before, content.tables))
        rows = _side_by_side(was, now) if len(figures) == 1 else _differences(was, now)
        if len(rows):
            tables[name] = rows.rename_axis(key).reset_index()
    moved = Moved(folder.name, tables=tables, chart=_chart(content, tables.get("generation_zone_tariffs")))
    return _with_causes(moved, folder, content) if tables else moved


def _with_causes(moved: Moved, folder: Path, content: Content) -> Moved:
    try:
        before = open_baseline(folder, content.case)
        table = attribute(before, TariffRun.of(content.results)).table.set_index(["subject", "measure"])
    except (InputError, OSError):
        return moved
    causes = table.drop(columns=["before", "after"])
    year = before.case.charging_year if before.case.year != content.case.year else ""
    was, now = (
        case.frames["generators"].set_index("generator")["tec_mw"] for case in (before.case, content.case)
    )
    change_mw = now.sub(was, fill_value=0).sort_values(key=abs, ascending=False, kind="stable")
    return replace(
        moved,
        year=year,
        attribution=causes.loc[:, causes.abs().max() > 0],
        capacity_mw={str(name): mw for name, mw in change_mw.items() if mw},
    )


def _read(folder: Path) -> dict[str, pd.DataFrame]:
    def declare(name: str, key: str, figures: list[str]) -> Table:
        columns = (
            Column(each, "text" if each == "value" else "number", "", required=False) for each in figures
        )
        return Table(name, "", (key,), (Column(key, "text", ""), *columns))

    staged = load_tables(folder, [declare(name, *compared) for name, compared in _COMPARED.items()])
    raise_errors(staged.findings)
    return dict(staged.frames)


def _presence(was: pd.DataFrame, now: pd.DataFrame) -> "pd.Series[str]":
    """For every key of either table, in the present order: "added", "removed" or nothing."""
    gone = sorted(was.index.difference(now.index), key=natural_order)
    notes = {key: "" if key in was.index else "added" for key in now.index} | dict.fromkeys(gone, "removed")
    return pd.Series(notes, dtype="str")


def _side_by_side(was: pd.DataFrame, now: pd.DataFrame) -> pd.DataFrame:
    """One column before and after. Money also gets its change, and charges go largest change first."""
    note = _presence(was, now)
    both = pd.DataFrame({"before": was.iloc[:, 0], "after": now.iloc[:, 0]}).reindex(note.index)
    if was.columns[0] == "value":
        return both[both["before"] != both["after"]]
    change = (both["after"].fillna(0) - both["before"].fillna(0)).round(2)
    moved = both.assign(change=change).add_suffix("_gbp")
    if was.columns[0] == "gbp":
        return moved if change.any() else moved[:0]
    moved = moved.assign(note=note)[(change != 0) | (note != "")]
    return moved.sort_values("change_gbp", key=abs, ascending=False, kind="stable")


def _differences(was: pd.DataFrame, now: pd.DataFrame) -> pd.DataFrame:
    """The change in each tariff. One that applies in only one of the runs counts as zero in the other."""
    note = _presence(was, now)
    change = now.sub(was, fill_value=0).reindex(note.index).dropna(axis="columns", how="all")
    change = change.round({name: decimals_of(name) for name in change.columns})
    return change.assign(note=note)[change.fillna(0).ne(0).any(axis="columns") | (note != "")]


def _chart(content: Content, change: pd.DataFrame | None) -> Figure | None:
    if change is None:
        return None
    names = content.tables["generation_zone_tariffs"][["zone", "zone_name"]]
    titles = content.in_use("generation_zone_tariffs", content.generation_titles)
    total = {"Sum": change[list(titles)].sum(axis="columns")}
    return stacked(change.merge(names, how="left", on="zone"), titles, "Change in tariff (£/kW)", total)
