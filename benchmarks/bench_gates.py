"""What the gates cost a recorded run of the GB case: the time in their tasks, and what they add to the whole.

The second is less, since the run's later tasks use the baseline and the tables that the gates have read.
"""

import os
import shutil
import sys
import tempfile
from collections import Counter
from functools import partial
from pathlib import Path
from statistics import median
from unittest.mock import patch

from editions import import_edition
from measure import ROOT, Report, timed

from gridtariff.cli.startup import collect_garbage_seldom
from gridtariff.flows.server import connected
from gridtariff.record.publishing import set_label
from gridtariff.record.store import Store

sys.path.append(str(ROOT / "tests"))

PAIRS = 8


def time_gates(title: str, case: Path, report: Report) -> None:
    from gridtariff.flows import tnuos
    from gridtariff.flows.pricing import run_now

    gate, wall_s, cpu_s = tnuos.gate, Counter[str](), Counter[str]()

    def timed_gate(result: object, *names: str) -> object:
        for name in names:
            _, timing = timed(partial(gate, result, name))
            wall_s[name], cpu_s[name] = timing.wall_s, timing.cpu_s
        return result

    with patch.object(tnuos, "gate", timed_gate):
        run = run_now("tnuos", [str(case)], {"set": {}}, lambda task: None)
    assert not run.held_for, run.held_for
    most = ", ".join(f"{name} {seconds:.2f}" for name, seconds in cpu_s.most_common(5))
    note = f"{run.checks} checks; CPU {cpu_s.total():.2f} s, of which {most}"
    report.figure(title, wall_s.total(), "s", at_most=3, note=note)


def time_runs(title: str, case: Path, report: Report) -> None:
    """In turns, so that the runs with gates and those without meet the same spells of the machine."""
    from gridtariff.flows import tnuos
    from gridtariff.flows.pricing import run_now

    run = partial(run_now, "tnuos", [str(case)], {"set": {}}, lambda task: None)
    with_s, without_s = [], []
    for _ in range(PAIRS):
        with_s.append(timed(run)[1].wall_s)
        with patch.object(tnuos, "gate", lambda result, *names: result):
            without_s.append(timed(run)[1].wall_s)
    note = f"medians of {PAIRS} runs: {median(with_s):.1f} s with gates, {median(without_s):.1f} s without"
    report.figure(title, median(with_s) - median(without_s), "s", at_most=3, note=note)


def main() -> int:
    from support.recording import record

    collect_garbage_seldom()  # as every command does
    report = Report("The gates in a run of the GB case")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        os.environ.pop("PREFECT_API_URL", None)
        os.environ["GRIDTARIFF_HOME"] = str(folder / "home")
        case = import_edition(folder, 2026)
        older = record(import_edition(folder, 2026, register_of_2024=True))
        alone = Path(shutil.copytree(case, folder / "alone"))
        settings = (alone / "case.toml").read_text(encoding="utf-8")
        (alone / "case.toml").write_text(f'series = "alone"\n{settings}', encoding="utf-8")
        with connected("gridtariff.flows.pricing", "gridtariff.expectations.tnuos"):
            time_gates("A newer register than the baseline's, first in the process", case, report)
            time_gates("The same inputs as the baseline's", case, report)
            time_gates("No baseline", alone, report)
            set_label(Store(), older.name, "final")
            time_runs("Added to the whole run, with a newer register", case, report)
    return report.status


if __name__ == "__main__":
    sys.exit(main())
