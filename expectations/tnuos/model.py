"""The gates on the model. Each sets a stage's staged tables beside the second reckoning of them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from gridtariff.core.arrays import Ints
from gridtariff.expectations.gate import Evidence, Outcome, between, validate
from gridtariff.tnuos.audit.reckoning import STAGES, reading
from gridtariff.tnuos.audit.reckoning.figures import Check, Stated
from gridtariff.tnuos.audit.reckoning.given import Given
from gridtariff.tnuos.case.model import Case

_GIVEN = WeakKeyDictionary[Case, Given]()
"""What one gate has worked out from a case's inputs serves the next."""


@dataclass(frozen=True)
class ModelGate:
    """Every stated figure must lie within its tolerance of the one that is due. No waiver applies."""

    name: str
    after: str
    checks: Callable[[Evidence], Iterator[Check]]

    def check(self, evidence: Evidence) -> list[Outcome]:
        """The cells of all the checks are one batch, since the library's time goes by the batch."""
        checks = list(_up_to_a_fault(self.checks(evidence)))
        errors = [check.errors for check in checks]
        cells = pd.DataFrame({"error_in_tolerances": np.concatenate([[], *errors])})
        (verdict,) = validate(self.name, cells, [between("error_in_tolerances", 0, 1)])
        if not (verdict.success or verdict.rows):
            cause = verdict.crash or "Great Expectations failed the cells but named none."
            return [Outcome(self.name, checks[0].claim, "crashed", cause)]
        wrong, ends = np.array(verdict.rows, int), np.cumsum([0, *map(len, errors)])
        return [
            self._outcome(check, wrong[(start <= wrong) & (wrong < end)] - start, evidence.most_rows)
            for check, start, end in zip(checks, ends[:-1], ends[1:], strict=True)
        ]

    def _outcome(self, check: Check, wrong_cells: Ints, most_rows: int) -> Outcome:
        if not (faults := check.absent + check.faults(wrong_cells.tolist())):
            return Outcome(self.name, check.claim, "passed")
        more = f"; and {len(faults) - most_rows:,} more" if len(faults) > most_rows else ""
        return Outcome(self.name, check.claim, "failed", "; ".join(map(str, faults[:most_rows])) + more)


def _up_to_a_fault(checks: Iterator[Check]) -> Iterator[Check]:
    """Later checks build on the figures of earlier ones."""
    for check in checks:
        yield check
        if check.absent or check.faults():
            return


def _ingestion(evidence: Evidence) -> Iterator[Check]:
    return reading.checks(evidence.results["request"], Stated(evidence.tables))


def _stage(name: str, evidence: Evidence) -> Iterator[Check]:
    case = evidence.results["case"]
    if case not in _GIVEN:
        _GIVEN[case] = Given(evidence.tables, case.year)
    return STAGES[name](_GIVEN[case], Stated(evidence.tables))


_LAST_STEP = {"marginal_km": "local_km", "tariffs": "unanchored"}
GATES = (
    ModelGate("ingestion", "case", _ingestion),
    *(ModelGate(name, _LAST_STEP.get(name, name), partial(_stage, name)) for name in STAGES),
)
