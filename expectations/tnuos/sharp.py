"""Finds the changes since the baseline that look like slips, and undoes them, to see whether they matter.

A new register moves the tariffs further than most slips do, so the size of a move cannot tell them apart.
What can is its source: an update adds rows and changes many a little, where a slip changes a few a lot.
"""

from collections.abc import Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from gridtariff.core.arrays import Bools, Floats
from gridtariff.expectations.tnuos.review import DECLARED, LABEL, among, figure, labelled
from gridtariff.tables.schema import Column, Table
from gridtariff.tnuos.case.model import Case

INERT = ("site_name", "latitude", "longitude", "link_name", "status", "connection_probability", "name")
"""Columns on which no tariff depends."""
_NEW_EDITION_ROWS = 3
"""A table with this many new rows has been issued afresh, and may have lost some too."""
_NEW_EDITION_CELLS = 10
_NEW_EDITION_RATIO = 2
_NO_CHANCE_MW = 50
_LOST_TOGETHER = 5
_DERIVED = ("connectivity", "hvdc_boundaries", "demand_sites")
"""Tables that an import works out, rather than reads."""
_GONE, _COPY, _PARAMETERS = "the row is gone", "the row is a copy of another", "parameters"


@dataclass(frozen=True)
class Change:
    table: str
    label: str
    what: str
    """A column's name, or what became of the whole row."""
    change: str
    size: float = 1
    """As a share of its column's total, to put the likeliest first."""
    file: str = ""
    row: float = np.nan


class Sharp:
    def __init__(
        self, before: Case, after: Case, cell_ratio: float, parameter_ratio: float, reissued: Set[str]
    ) -> None:
        self._before, self._after, self._edits = before, after, dict[str, _Edit]()
        found = list(_sharp_parameters(before, after, parameter_ratio))
        inputs = before.inputs(), after.inputs()
        for name, table in DECLARED.items():
            old, new = (tables[name] for tables in inputs)
            if not len(old) or all(old[column.name].equals(new[column.name]) for column in table.columns):
                continue
            old, new = (labelled(frame, table).set_index(LABEL) for frame in (old, new))
            if (name == "anchors" and _anchored_afresh(old, new)) or (name in _DERIVED and name in reissued):
                continue
            self._edits[name] = _Edit(table, after.source(name), old, new, cell_ratio, name in reissued)
            found += self._edits[name].changes()
        # What refers to a row that has gone for good cannot be put back, and went with it.
        self.changes = sorted(self._undo(found)[1], key=lambda change: -change.size)

    def without(self, changes: Sequence[Change]) -> Case:
        """The present case with these changes undone."""
        return self._undo(changes)[0]

    def _undo(self, changes: Sequence[Change]) -> tuple[Case, list[Change]]:
        frames, settings = dict(self._after.frames), dict(self._after.parameters.settings)
        undone = [change for change in changes if change.table == _PARAMETERS]
        for name in (change.label for change in undone):
            settings.pop(name, None)
            if was := self._before.parameters.settings.get(name):
                settings[name] = was
        for name, edit in self._edits.items():
            frames[name], done = edit.undo([change for change in changes if change.table == name], frames)
            undone += done
        offshore = frames["offshore_tariffs"]  # those of a copy go with it
        frames["offshore_tariffs"] = offshore[among(offshore["generator"], frames["generators"]["generator"])]
        parameters = replace(self._after.parameters, settings=settings)
        return replace(self._after, frames=frames, parameters=parameters), undone


def _anchored_afresh(old: pd.DataFrame, new: pd.DataFrame) -> bool:
    """Or no longer anchored. The importer works the differences out from the other tables."""
    both = old.index.intersection(new.index)
    return new.empty or not old["fingerprint"][both].equals(new["fingerprint"][both])


def _sharp_parameters(before: Case, after: Case, most: float) -> Iterator[Change]:
    """In another year the rule book's own values differ, and a case gives other parameters."""
    old, new = before.parameters.settings, after.parameters.settings
    for name in sorted({*old, *new}):
        was, now = old.get(name), new.get(name)
        if before.year != after.year and not (was and now and now.status == "given"):
            continue
        if was and now and isinstance(was.value, float) and isinstance(now.value, float):
            sharp = bool(_beyond(np.array(was.value), np.array(now.value), most))
            sharp |= _transposed(was.value, now.value)
        else:
            sharp = not (was and now and was.value == now.value)
        if sharp:
            text = " to ".join(figure(setting.value) if setting else "nothing" for setting in (was, now))
            yield Change(_PARAMETERS, name, name, text)


def _transposed(old: float, new: float) -> bool:
    """Whether two digits have changed places, as from 1.76 to 1.67."""
    was, now = f"{old:.12g}", f"{new:.12g}"
    return now != was and any(
        now == was[:n] + was[n + 1] + was[n] + was[n + 2 :] for n in range(len(was) - 1)
    )


def _beyond(old: Any, new: Any, most: float) -> Any:
    return (np.sign(old) != np.sign(new)) | (abs(new) > most * abs(old)) | (abs(old) > most * abs(new))


def _unit_or_sign(sharp: Bools, factor: Floats, change_mw: Floats | None) -> Bools:
    """Among many real changes, only these stand out. Small net demands also do so by chance."""
    digits = np.log10(abs(factor))
    alike = sharp & ((abs(digits) > 0.5) & (abs(digits - digits.round()) < 0.02) | (abs(factor + 1) < 0.05))
    if change_mw is not None and alike.sum() < max(sharp.sum() / 2, _NEW_EDITION_CELLS):
        alike &= change_mw >= _NO_CHANCE_MW
    return np.asarray(alike)


class _Edit:
    """What became of one table. Both frames are indexed by their rows' labels."""

    def __init__(
        self, table: Table, file: str, old: pd.DataFrame, new: pd.DataFrame, most: float, reissued: bool
    ) -> None:
        self.table, self.file, self.old, self.new, self.most = table, file, old, new, most
        self.columns = [c for c in table.columns if c.name not in (*table.key, *INERT)]
        self.lost, self.added = old[~among(old.index, new.index)], new[~among(new.index, old.index)]
        self.copies = self._copies()
        # A table keyed by another's rows has no editions of its own: it follows that table.
        follows = any(c.references for c in table.columns if c.name in table.key)
        grown = len(self.added) - len(self.copies) >= max(_NEW_EDITION_ROWS, len(self.copies))
        self.new_edition = reissued or (grown and not follows)
        self.revised = reissued or (self.new_edition and table.name == "generators")
        """Whether its old rows can be expected to have changed too."""
        if not self.new_edition:
            renamed = self._renamed()
            self.old, self.lost = old.rename(index=renamed), self.lost.drop(index=list(renamed))

    def changes(self) -> Iterator[Change]:
        both = self.new.index.intersection(self.old.index)
        old, new = self.old.loc[both], self.new.loc[both]
        for column in self.columns:
            was, now = old[column.name], new[column.name]
            if not was.equals(now) and len(sharp := both[self._sharp_cells(column, was, now)]):
                yield from self._of_cells(column, was[sharp], now[sharp])
        lost = self._suspiciously_lost() if self.new_edition else self.lost
        yield from self._of_rows(lost.assign(row=np.nan), _GONE)
        if not self.new_edition:
            yield from self._of_rows(self.copies, _COPY)

    def undo(
        self, changes: Sequence[Change], frames: Mapping[str, pd.DataFrame]
    ) -> tuple[pd.DataFrame, list[Change]]:
        """The table without those of the changes that the other tables allow, and which those are."""
        frame, done = self.new.copy(), []
        for what in dict.fromkeys(change.what for change in changes):
            alike = [change for change in changes if change.what == what]
            if what != _COPY:
                old = self.old.loc[[change.label for change in alike]]
                stands = self._can_stand(old if what == _GONE else old[[what]], frames)
                alike = [change for change, can in zip(alike, stands, strict=True) if can]
            done += alike
            if not (labels := [change.label for change in alike]):
                continue
            if what == _COPY:
                frame = frame.drop(index=labels)
            elif what == _GONE:
                frame = pd.concat([part for part in (frame, self.old.loc[labels]) if len(part)])
            else:
                frame.loc[labels, what] = self.old.loc[labels, what]
        return frame.sort_values(list(self.table.key)).drop(columns="row").reset_index(drop=True), done

    def _sharp_cells(self, column: Column, was: "pd.Series[Any]", now: "pd.Series[Any]") -> Bools:
        """Filling in an empty cell is like adding a row. Emptying one is sharp."""
        emptied, filled = (was.notna() & now.isna()).to_numpy(), (was.notna() & now.notna()).to_numpy()
        if not column.is_numeric:
            # An empty cell has a meaning of its own here, such as the centre of the sharing tree.
            changed = (was.astype("str").fillna("") != now.astype("str").fillna("")).to_numpy()
            changed = changed & was.notna().any()
            return np.asarray(changed & (not self.revised or changed.mean() > 0.25))
        old, new = was.to_numpy(float, na_value=np.nan), now.to_numpy(float, na_value=np.nan)
        sharp = filled & _beyond(old, new, self.most)
        scaled = filled & (old != 0) & (new != 0)
        if not scaled.any():
            return np.asarray(sharp | emptied)
        factor = np.divide(new, old, out=np.ones_like(old), where=scaled)
        uneven = (scaled & ~sharp & (abs(factor - np.median(factor[scaled])) > 1e-3)).sum()
        forecast = self.table.name in ("nodes", "generators")
        afresh = self.revised or (forecast and uneven >= max(_NEW_EDITION_CELLS, (sharp & scaled).sum()))
        scrambled = _beyond(old, new, max(self.most, _NEW_EDITION_RATIO)) if self.revised else sharp
        if afresh and scrambled[scaled].mean() <= 0.5:
            sharp = _unit_or_sign(sharp, factor, abs(new - old) if column.unit == "MW" else None)
            return np.asarray(sharp | (emptied & (emptied.sum() > filled.sum())))
        return np.asarray(sharp | emptied)

    def _can_stand(self, rows: pd.DataFrame, frames: Mapping[str, pd.DataFrame]) -> Bools:
        stands = np.ones(len(rows), bool)
        for column in self.table.columns:
            table, _, target = column.references.partition(".")
            if column.name in rows and table not in ("", self.table.name):
                values = rows[column.name]
                stands &= values.isna().to_numpy() | among(values, frames[table][target])
        return stands

    def _copies(self) -> pd.DataFrame:
        """New rows that repeat one that was there before, but for the name."""
        if self.added.empty or len(self.table.key) > 1 or not any(c.references for c in self.columns):
            return self.added[:0]
        kept = set(_identities(self.new.drop(index=self.added.index), self.columns))
        return self.added[np.array([each in kept for each in _identities(self.added, self.columns)], bool)]

    def _renamed(self) -> dict[str, str]:
        """A row that has gone and a new one are the same if they are of one kind and in one place."""
        required = [column for column in self.columns if column.required]
        columns = [column for column in required if not column.is_numeric] or required
        if not columns:
            return {}
        added = self.added.drop(index=self.copies.index)
        free = dict(zip(_identities(added, columns), added.index, strict=True))
        pairs = zip(self.lost.index, _identities(self.lost, columns), strict=True)
        return {label: free.pop(identity) for label, identity in pairs if identity in free}

    def _suspiciously_lost(self) -> pd.DataFrame:
        """Of the rows that a new edition lacks, those of a truncated file or of a filter left on."""
        old, lost = self.old, self.lost
        if len(lost) < _LOST_TOGETHER:
            return lost[:0]
        tail = lost["row"] > old["row"].drop(index=lost.index).max()
        most = len(old) - len(self.new) + len(self.added) / 2
        suspect: pd.Series[bool] = tail & (_LOST_TOGETHER <= tail.sum() <= most)
        for column in self.columns:
            if not column.references and (not column.is_numeric or column.unit == "kV"):
                values = lost[column.name]
                many = values.map(values.value_counts()) >= _LOST_TOGETHER
                suspect |= many & ~among(values, self.new[column.name]) & (column.name != "site")
        return lost[suspect]

    def _of_cells(self, column: Column, was: "pd.Series[Any]", now: "pd.Series[Any]") -> Iterator[Change]:
        size = self._size(self.new.loc[was.index])
        if column.is_numeric:
            size = (now.fillna(0) - was).abs() / max(self.old[column.name].abs().sum(), 1e-9)
        cells = zip(was.index, self.new["row"][was.index], was.tolist(), now.tolist(), size, strict=True)
        for label, row, old, new, share in cells:
            text = f"{column.name} {figure(old)} to {figure(new)}"
            yield Change(self.table.name, label, column.name, text, share, self.file, row)

    def _of_rows(self, rows: pd.DataFrame, what: str) -> Iterator[Change]:
        for label, row, share in zip(rows.index, rows["row"], self._size(rows), strict=True):
            yield Change(self.table.name, label, what, what, share, self.file, row)

    def _size(self, rows: pd.DataFrame) -> "pd.Series[float]":
        for column in self.columns:
            if column.required and column.unit in ("MW", "km"):
                return rows[column.name].abs() / max(self.old[column.name].abs().sum(), 1e-9)
        return pd.Series(1 / len(self.old), rows.index)


def _identities(rows: pd.DataFrame, columns: list[Column]) -> list[str]:
    return list(map(repr, zip(*(rows[column.name].tolist() for column in columns), strict=True)))
