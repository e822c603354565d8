"""The movement gate: a run's inputs, tariffs and charges against those of its baseline."""

from collections.abc import Iterator, Sequence
from dataclasses import fields
from functools import partial
from operator import attrgetter

import numpy as np
import pandas as pd

from gridtariff.errors import InputError, raise_errors
from gridtariff.expectations.tnuos.baseline import Comparison, Side, like_for_like, moves
from gridtariff.expectations.tnuos.imported import before_edits
from gridtariff.expectations.tnuos.outcomes import locational_gbp_per_kw
from gridtariff.expectations.tnuos.review import DECLARED, LABEL, Check, Inputs, Rows, figure, one_row, within
from gridtariff.expectations.tnuos.sharp import Change, Sharp
from gridtariff.tnuos.audit.tariff_run import TariffRun, open_baseline
from gridtariff.tnuos.case.consistency import inconsistencies
from gridtariff.tnuos.case.gates import Limits
from gridtariff.tnuos.job import JOB

_GBP_PER_KW_A_PENNY = 7
"""1 p/kWh from 4 to 7 pm raises as much as 7 £/kW of peak demand."""
_ADDED_UP = ("MW", "km", "GWh", "TWh")
_MOST_YEARS = 3
_BOTH = ("before", "after")
_YEARLY = {"nodes": "demand_mw", "generators": "tec_mw"}
_MOST_GROUPS = 12
_NEGLIGIBLE = 0.25
"""Of the limit on a sharp change's effect."""


def movement_suites(inputs: Inputs) -> Iterator[Rows]:
    baseline, limits = inputs.evidence.baseline, inputs.limits
    if baseline is None:
        yield from _edited(Side(inputs.evidence.results), limits)
        return
    try:
        stored = open_baseline(baseline.folder, inputs.case)
        replayed = Side(stored.results)
        before, after = like_for_like(baseline, replayed, inputs.evidence.results)
    except (InputError, OSError) as error:
        frame, reason = one_row(baseline.id, faults=1), " ".join(str(error).split())
        check = within("baseline", "The baseline can be compared with", "faults", high=0)
        yield Rows(frame, [check], explain=lambda: reason)
        return
    yield _reproduced(stored, replayed, limits)
    yield from compared(before, after, limits)


def compared(before: Side, after: Side, limits: Limits) -> Iterator[Rows]:
    years = after.case.year - before.case.year
    pair = Comparison(before, after, (1 + limits.yearly_change) ** min(abs(years), _MOST_YEARS))
    if not pair.same_sources:
        yield from _edited(after, limits)
    # Going back to an earlier year takes away what has been built since, which is no slip.
    if years >= 0:
        yield _sharp(pair, limits, "sharp_changes", "Sharp changes to the inputs")
        yield _charges(pair, limits)
    else:
        yield _same_tables(pair)
    yield from _totals(pair, limits)
    yield from _tariffs(pair, limits)


def _reproduced(stored: TariffRun, replayed: Side, limits: Limits) -> Rows:
    """The other checks recalculate the baseline, so they cannot see a move that this release has caused."""
    frame = _zone_moves(moves(stored.figures, replayed.figures))
    most, says = (
        limits.sharp_effect_gbp_per_kw,
        f"The inputs of the baseline, {stored.id}, still give its tariffs",
    )
    check = within("baseline", says, "gbp_per_kw", -most, most, ("measure", *_BOTH))
    return Rows(
        frame, [check], explain=lambda: "The software or the stored run has changed: `verify` says which."
    )


def _same_tables(pair: Comparison) -> Rows:
    old, new = pair.before.case, pair.after.case
    same = all(np.array_equal(old.frames[t][c], new.frames[t][c]) for t, c in _YEARLY.items())
    frame = one_row("charging_year", same=int(same)).assign(before=old.charging_year, after=new.charging_year)
    says = "A case for an earlier year than the baseline's has other demand or plant"
    return Rows(frame, [within("earlier_year", says, "same", high=0, shown=_BOTH)])


def _edited(side: Side, limits: Limits) -> Iterator[Rows]:
    """Without a baseline from the same publications, a slip by hand shows against the import itself."""
    if len(side.results["request"].inputs) == 1 and (imported := before_edits(side.case, side.folder)):
        try:
            before = Side(JOB.run({"case": imported}, "published"))
        except InputError:
            return  # other edits rely on these, so they are meant
        yield _sharp(Comparison(before, side, 1), limits, "sharp_edits", "Sharp edits since the import")


def _sharp(pair: Comparison, limits: Limits, name: str, what: str) -> Rows:
    """The rows at fault are those of the changes that matter, where they can be told apart."""
    cell, parameter = ((1 + c) * pair.widening for c in (limits.sharp_change, limits.sharp_parameter_change))
    sharp = Sharp(pair.before.case, pair.after.case, cell, parameter, pair.reissued)
    most = limits.sharp_effect_gbp_per_kw * pair.widening

    def effect_of(changes: Sequence[Change]) -> tuple[float, str]:
        try:
            raise_errors(inconsistencies(case := sharp.without(changes)))
            without = Side(JOB.run({"case": case}, "published"))
        except InputError:
            without = pair.before  # the rest cannot stand without them, so the whole move is theirs
        return _effect(without, pair.after, most, 1 + limits.sharp_change)

    blamed = sharp.changes
    times_limit, effect = effect_of(blamed) if blamed else (0.0, "")
    if times_limit > 1 and len(groups := _groups(blamed)) > 1:
        ranked = sorted(((effect_of(group)[0], group) for group in groups), key=lambda each: -each[0])
        blamed = [change for times, group in ranked if times > _NEGLIGIBLE for change in group] or blamed
    frame = pd.DataFrame(map(vars, blamed), columns=[each.name for each in fields(Change)])
    says = f"{what} move no zone's tariff by more than {most:.3g} £/kW"
    check = within(name, says, "times_limit", high=1, shown=("change",))
    return Rows(frame.assign(times_limit=times_limit), [check], explain=lambda: effect)


def _groups(changes: Sequence[Change]) -> list[list[Change]]:
    """Each costs a calculation: a change each if they are few, or else a column each, or a table."""
    for key in (attrgetter("table", "what", "label"), attrgetter("table", "what"), attrgetter("table")):
        groups: dict[object, list[Change]] = {}
        for change in changes:
            groups.setdefault(key(change), []).append(change)
        if len(groups) <= _MOST_GROUPS:
            break
    return list(groups.values())


def _effect(without: Side, present: Side, most_gbp_per_kw: float, most_ratio: float) -> tuple[float, str]:
    """The largest move as a multiple of its limit, and in words."""
    moved = moves(without.figures, present.figures)
    zones, bands = _zone_moves(moved), _of(moved, "band ")
    totals = _total_moves(without, present).assign(measure="locational tariff")
    with np.errstate(divide="ignore", invalid="ignore"):
        frame = pd.concat(
            [
                zones.assign(times=zones["gbp_per_kw"].abs() / most_gbp_per_kw),
                totals.assign(times=totals["move"].abs() / most_gbp_per_kw),
                bands.assign(times=abs(np.log(_times(bands).clip(lower=0))) / np.log(most_ratio)),
            ],
            ignore_index=True,
        )
    worst = frame.iloc[int(frame["times"].fillna(0).argmax())].to_dict()
    move = f"from {figure(worst['before'])} to {figure(worst['after'])}"
    return worst["times"], f"They take the {worst['measure']} of {worst[LABEL]} {move}."


def _totals(pair: Comparison, limits: Limits) -> Iterator[Rows]:
    """A table or column that the baseline lacked is no surprise. Nor is one that another year lacks."""
    counts, totals = [], []
    same_year = pair.before.case.year == pair.after.case.year
    for name, table in DECLARED.items():
        old, new = (side.case.frames[name] for side in (pair.before, pair.after))
        if len(old) and (len(new) or same_year) and name != "anchors":
            counts.append((name, len(old), len(new)))
            for column in table.columns:
                if (
                    column.unit in _ADDED_UP
                    and column.name not in table.key
                    and old[column.name].count() == len(old)
                ):
                    totals.append(
                        (f"{name}.{column.name}", old[column.name].abs().sum(), new[column.name].abs().sum())
                    )
    for name, what, rows, change in (
        ("row_count", "A table's number of rows", counts, limits.row_count_change),
        ("input_total", "A column's total", totals, limits.total_change),
    ):
        frame = pd.DataFrame(rows, columns=[LABEL, *_BOTH]).query("before != 0")
        yield Rows(
            frame.assign(times=_times(frame)), [_ratio_check(name, what, (1 + change) * pair.widening)]
        )


def _tariffs(pair: Comparison, limits: Limits) -> Iterator[Rows]:
    zones, most = _zone_moves(pair.moves), limits.tariff_move_gbp_per_kw * pair.widening
    why = partial(_causes, pair, zones, zones["gbp_per_kw"].abs())
    says = f"No zone's tariff moves by more than {most:.3g} £/kW"
    yield Rows(
        zones, [within("tariff_move", says, "gbp_per_kw", -most, most, ("measure", *_BOTH))], explain=why
    )

    totals, most = _total_moves(pair.before, pair.after), limits.tariffs_move * pair.widening
    sizes = totals[["before", "move"]].abs().groupby(totals["side"]).mean().query("before > 0.001")
    frame = sizes.set_axis(["mean_gbp_per_kw", "mean_move"], axis="columns").rename_axis(LABEL).reset_index()
    says = f"On average, a side's locational tariffs move by at most {most:.0%}"
    check = within("tariffs_move", says, "share", high=most, shown=("mean_gbp_per_kw", "mean_move"))
    yield Rows(frame.assign(share=frame["mean_move"] / frame["mean_gbp_per_kw"]), [check], explain=why)

    revenue = _of(pair.moves, "revenue").query("measure != 'rounding_gbp'")
    # From year to year a band's tariff moves with the revenue, and again as sites change bands.
    for name, what, frame, widening in (
        ("revenue_move", "Each side's revenue", revenue.assign(**{LABEL: revenue["measure"]}), pair.widening),
        ("band_move", "A band's tariff", _of(pair.moves, "band "), pair.widening**2),
    ):
        frame = frame.assign(times=_times(frame))
        check = _ratio_check(name, what, (1 + limits.total_change) * widening)
        yield Rows(frame, [check], explain=partial(_causes, pair, frame, (frame["times"] - 1).abs()))


def _charges(pair: Comparison, limits: Limits) -> Rows:
    """Of the stations that are as they were. One that has changed, or has its first offshore tariff, is meant
    to pay something else."""
    identity = ["generator", "node", "technology", "tec_mw"]
    same = pair.before.case.frames["generators"][identity].merge(
        pair.after.case.frames["generators"][identity]
    )
    old, new = (side.case.frames["offshore_tariffs"]["generator"] for side in (pair.before, pair.after))
    same = same[~same["generator"].isin(set(new) - set(old))]
    frame = pair.moves.merge(same.assign(subject="generator " + same["generator"]).query("tec_mw > 0"))
    beyond_half_gbp = frame["move"].abs() - frame[list(_BOTH)].abs().max(axis="columns") / 2
    frame = frame.assign(**{LABEL: frame["generator"]}, gbp_per_kw=beyond_half_gbp / (frame["tec_mw"] * 1000))
    most = limits.tariff_move_gbp_per_kw * pair.widening
    says = f"An unchanged station's charge moves by at most half, plus {most:.3g} £/kW"
    check = within("charge_move", says, "gbp_per_kw", high=most, shown=("tec_mw", *_BOTH))
    return Rows(frame, [check], explain=partial(_causes, pair, frame, frame["gbp_per_kw"]))


def _causes(pair: Comparison, frame: pd.DataFrame, badness: "pd.Series[float]") -> str:
    subject, measure = frame.loc[[badness.idxmax()], ["subject", "measure"]].iloc[0]
    parts = pair.causes.loc[(subject, measure)].dropna().sort_values(key=abs, ascending=False)
    named = [f"{cause} {'+' * (part > 0)}{figure(part)}" for cause, part in parts.items() if abs(part) > 1e-6]
    return f"Causes of the move in {measure} of {subject}: {', '.join(named)}." if named else ""


def _of(moved: pd.DataFrame, prefix: str | tuple[str, ...]) -> pd.DataFrame:
    chosen = moved[moved["subject"].str.startswith(prefix)]
    return chosen.assign(**{LABEL: chosen["subject"]})


def _zone_moves(moved: pd.DataFrame) -> pd.DataFrame:
    zones = _of(moved, ("generation zone ", "demand zone "))
    scale = np.where(zones["measure"].str.endswith("_p_per_kwh"), _GBP_PER_KW_A_PENNY, 1)
    return zones.assign(gbp_per_kw=zones["move"] * scale)


def _total_moves(before: Side, after: Side) -> pd.DataFrame:
    old, new = (
        locational_gbp_per_kw(side.tables["generation_zone_tariffs"], side.tables["demand_zone_tariffs"])
        for side in (before, after)
    )
    both = old.rename(columns={"gbp_per_kw": "before"}).merge(new.rename(columns={"gbp_per_kw": "after"}))
    return both.assign(move=both["after"] - both["before"])


def _times(frame: pd.DataFrame) -> "pd.Series[float]":
    return frame["after"] / frame["before"]


def _ratio_check(name: str, what: str, most: float) -> Check:
    says = f"{what} is within a factor of {most:.3g} of the baseline's"
    return within(name, says, "times", 1 / most, most, _BOTH)
