"""The GB job's inputs, once read and checked."""

from dataclasses import dataclass

import pandas as pd

from gridtariff.imbalance.case import ImbalanceCase


@dataclass(frozen=True)
class Case(ImbalanceCase):
    """`period_row` in the other frames is a row's position in `periods`."""

    periods: pd.DataFrame
    """A row for each period that has actions, in order, with all that is known of it."""
    stack: pd.DataFrame
    """By period, sells before buys, cheapest first."""
    units: pd.DataFrame
    """`period_row` is -1 on an undated row."""
    imbalances: pd.DataFrame
