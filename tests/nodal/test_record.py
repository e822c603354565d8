"""`verify` accepts any best answer, and no other."""

import json
from dataclasses import replace

import pandas as pd
import pytest

from gridtariff.nodal import clearing
from gridtariff.nodal.job import JOB
from gridtariff.nodal.solvers import solvers_for
from support.external import ROOT
from support.markets import EXAMPLE, random_case, write_case
from support.recording import edit, forge, record, writable_copy

# Two generators of one cost share A's 60 MW in any way, and two like lines share the shadow price.
TIES = {
    "nodes": {"node": ["A", "B"], "demand_mw": [0, 100]},
    "circuits": {"circuit": ["L1", "L2"], "from_node": "A", "to_node": "B", "reactance": 1, "rating_mw": 30},
    "generators": {
        "generator": ["G1", "G2", "G3"],
        "node": ["A", "A", "B"],
        "max_mw": 100,
        "cost_linear": [10, 10, 30],
    },
}


@pytest.fixture
def stored(tmp_path, monkeypatch):
    """Records a case, and gives a copy that is away from the store that made it."""

    def copy(case, **options):
        folder = case if case is EXAMPLE else write_case(case, tmp_path / "case")
        with monkeypatch.context() as patch:
            patch.setenv("GRIDTARIFF_HOME", str(tmp_path / "home"))
            return writable_copy(record(folder, job=JOB, options=options, report=True), tmp_path / "run")

    monkeypatch.setenv("GRIDTARIFF_HOME", str(tmp_path / "auditor"))
    return copy


def assert_fails(cli, run, words):
    forge(run)
    ended = cli("verify", run)
    assert (ended.status, words in ended.err) == (1, True), ended.err


def change_answers(run, change):
    answers = json.loads((run / "answers.json").read_bytes())
    change(answers)
    (run / "answers.json").write_text(json.dumps(answers), encoding="utf-8")


def test_another_solvers_best_answer_verifies(stored, cli, tmp_path):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(clearing, "solvers_for", lambda quadratic: {"Other": solvers_for(False)["Clarabel"]})
        run = stored(TIES, mode="secure", entrant="G2")
    cli("nodal", tmp_path / "case", "--n-1", "--no-report", "--out", tmp_path / "again")
    theirs, ours = (
        pd.read_csv(folder / "dispatch.csv")["injection_mw"] for folder in (run, tmp_path / "again")
    )
    assert abs(theirs[0] - ours[0]) > 1
    ended = cli("verify", run)
    assert (ended.status, ended.err) == (0, "")


@pytest.mark.parametrize("seed", range(4))
def test_every_kind_of_limit_is_restored(seed, stored, cli):
    case = random_case(seed, quadratic=seed % 2)
    case["circuits"] |= {"min_angle_degrees": -3, "max_angle_degrees": 4}
    ended = cli("verify", stored(case, mode="redispatch", shed_at=500))
    assert ended.status == 0, ended.err


def test_a_wrong_answer_fails_although_every_table_follows_from_it(stored, cli):
    """The secure dispatch keeps to the economic mode's limits, and has prices that support it."""
    clear = clearing.clear
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(clearing, "clear", lambda market, mode, _: replace(clear(market, "secure"), mode=mode))
        run = stored(EXAMPLE, mode="economic")
    assert_fails(
        cli, run, "answers.json: The unconstrained answer for 'the case' is wrong: a limit of another"
    )


def test_a_price_from_elsewhere_in_a_range_that_fits_fails(stored, cli):
    """G1 and G2 are full and G3 is idle, so any price from 10 to 30 supports the dispatch."""
    run = stored(TIES | {"nodes": {"node": ["A", "B"], "demand_mw": [200, 0]}}, mode="unconstrained")
    change_answers(run, lambda answers: answers["the case"]["unconstrained"].update(price=[20, 20]))
    assert_fails(cli, run, "a price is not that of the next MW by 10")


def test_a_table_that_does_not_follow_from_the_answer_fails(stored, cli):
    run = stored(TIES, mode="economic")
    edit(run / "prices.csv", "B,30,", "B,30.00001,")
    assert_fails(cli, run, "prices.csv, row 3, column price")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"piece_mw": [50, 0, 50]}, "a limit with room to spare is priced"),
        ({"price": [11, 31]}, "misses its price"),
        ({"piece_mw": [100, 0, 0]}, "a limit is exceeded"),
        ({"price": [None, 30]}, "not finite"),
        ({"piece_mw": [60, 0]}, "does not fit"),
        ({"piece_mw": "text"}, "does not fit"),
        ({"circuit": ["L9"]}, "does not fit"),
        ({"outage": []}, "does not fit"),
        ({"forwards": None}, "answers.json"),
    ],
)
def test_a_changed_answer_fails(change, words, stored, cli):
    run = stored(TIES, mode="economic")
    change_answers(run, lambda answers: answers["the case"]["economic"].update(change))
    assert_fails(cli, run, words)


@pytest.mark.parametrize(
    "text", ["", "[]", "{}", '{"the case": 1}', '{"the case": {"economic": null}}', None]
)
def test_damaged_or_missing_answers_fail(text, stored, cli):
    run = stored(TIES, mode="economic")
    if text is None:
        (run / "answers.json").unlink()
    else:
        (run / "answers.json").write_text(text, encoding="utf-8")
    assert_fails(cli, run, "error: answers.json")


def test_a_run_without_answers_from_other_code_is_solved_again(stored, cli):
    run = stored(EXAMPLE, mode="secure")
    (run / "answers.json").unlink()
    forge(run, software={"gridtariff": "0.0.1", "code_sha256": "0"})
    assert cli("verify", run).status == 0
    edit(run / "prices.csv", "\n3,12.", "\n3,13.")
    assert_fails(cli, run, "prices.csv, row 4, column price")


def test_a_stored_run_verifies(cli, tmp_path, monkeypatch):
    """Never make this folder again: it stands for runs that users hold. Its report was taken out."""
    monkeypatch.setenv("GRIDTARIFF_HOME", str(tmp_path))
    ended = cli("verify", ROOT / "tests" / "fixtures" / "nodal-run-format-1")
    assert ended.status == 0, ended.err
