"""The gates' quicker way through Great Expectations, against the library's usual one."""

import pandas as pd
import pytest
from great_expectations import get_context
from great_expectations.expectations.registry import get_expectation_impl

from gridtariff.expectations.gate import Evidence, Verdict, validate
from gridtariff.expectations.tnuos import model
from gridtariff.expectations.tnuos.own import ALLOWED
from gridtariff.tnuos.audit.reckoning.figures import Check

RANGE, SET, PAIR = (
    {"min_value": 1, "max_value": 4},
    {"value_set": [1, 2, 3]},
    {"column_A": "b", "column_B": "a"},
)
ARGUMENTS = {
    "quantile_values": {"column": "a", "quantile_ranges": {"quantiles": [0.5], "value_ranges": [[2, 2]]}},
    "value_lengths_to_be": {"column": "name", "max_value": 1},
    "value_lengths_to_equal": {"column": "name", "value": 1},
    "proportion": {"column": "a", "min_value": 1},
    "z_scores": {"column": "a", "threshold": 1.2, "double_sided": True},
    "pair_values_to_be_in_set": PAIR | {"value_pairs_set": [(2, 1), (3, 2), (4, 3)]},
    "pair_values": PAIR,
    "row_count_to_equal": {"value": 3},
    "row_count": RANGE,
    "multicolumn_sum": {"column_list": ["a", "b"], "sum_total": 5},
    "compound_columns": {"column_list": ["a", "b"]},
    "regex": {"column": "name", "regex": "^.$"},
    "between": {"column": "a"} | RANGE,
    "_set": {"column": "a"} | SET,
    "": {"column": "a"},
}
FRAMES = [
    pd.DataFrame({"a": [1.0, 2, 3], "b": [2.0, 3, 4], "name": ["x", "y", "z"]}),
    pd.DataFrame({"a": [90, 9, 9, None, 0], "b": [9.0, 9, 9, 1, 5], "name": ["xx", "y", None, "z", "zz"]}),
]


@pytest.fixture(scope="module")
def usual():
    asset = get_context(mode="ephemeral").data_sources.add_pandas("usual").add_dataframe_asset("table")
    return asset.add_batch_definition_whole_dataframe("whole")


@pytest.mark.parametrize("kind", ALLOWED)
def test_the_verdict_is_the_librarys(usual, kind):
    expectation = get_expectation_impl(kind)(**next(ARGUMENTS[part] for part in ARGUMENTS if part in kind))
    for frame in FRAMES:
        due = usual.get_batch({"dataframe": frame}).validate(expectation, result_format="COMPLETE")
        (verdict,) = validate("test", frame, [expectation])
        assert (verdict.success, verdict.crash) == (due.success, "")
        if not due.success:
            assert list(verdict.rows) == due.result.get("unexpected_index_list", [])
            assert verdict.observed == due.result.get("observed_value")


@pytest.mark.parametrize("verdict", [Verdict(False), Verdict(False, crash="It raised.")])
def test_a_model_gate_stops_on_a_failure_that_names_no_cell(monkeypatch, verdict):
    monkeypatch.setattr(model, "validate", lambda *arguments: [verdict])
    gate = model.ModelGate("test", "case", lambda evidence: iter([Check("It holds", [])]))
    assert [outcome.status for outcome in gate.check(Evidence({}, {}))] == ["crashed"]
