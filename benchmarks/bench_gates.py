"""What the gates add to a recorded run of the GB case: every gate's task, with Prefect's share of it."""

import os
import shutil
import sys
import tempfile
from collections import Counter
from functools import partial
from pathlib import Path
from unittest.mock import patch

from editions import import_edition
from measure import ROOT, Report, timed

from gridtariff.cli.startup import collect_garbage_seldom
from gridtariff.flows.server import connected

sys.path.append(str(ROOT / "tests"))


def time_gates(title: str, case: Path, report: Report) -> None:
    from gridtariff.flows import tnuos
    from gridtariff.flows.pricing import run_now
    from gridtariff.tnuos.audit import tariff_run
    from gridtariff.tnuos.report import moved

    gate, wall_s, cpu_s = tnuos.gate, Counter[str](), Counter[str]()
    open_run, opening_s = tariff_run.open_tariff_run, list[float]()

    def timed_opening(folder: str) -> tariff_run.TariffRun:
        run, timing = timed(partial(open_run, folder))
        opening_s.append(timing.wall_s)
        return run

    def timed_gate(result: object, *names: str) -> object:
        for name in names:
            _, timing = timed(partial(gate, result, name))
            wall_s[name], cpu_s[name] = timing.wall_s, timing.cpu_s
        return result

    with (
        patch.object(tnuos, "gate", timed_gate),
        patch.object(tariff_run, "open_tariff_run", timed_opening),
        patch.object(moved, "open_baseline", wraps=tariff_run.open_baseline) as asked_by_report,
    ):
        run = run_now("tnuos", [str(case)], {"set": {}}, lambda task: None)
    assert not run.held_for, run.held_for
    most = ", ".join(f"{name} {seconds:.2f}" for name, seconds in cpu_s.most_common(5))
    note = f"{run.checks} checks; CPU {cpu_s.total():.2f} s, of which {most}"
    report.figure(title, wall_s.total(), "s", at_most=3, note=note)
    if asked_by_report.called:
        (shared_s,) = opening_s
        note = "without gates, the report would read it for What moved"
        report.figure("  less the reading of the baseline", wall_s.total() - shared_s, "s", note=note)


def main() -> int:
    from support.recording import record

    collect_garbage_seldom()  # as every command does
    report = Report("The gates in a run of the GB case")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        os.environ.pop("PREFECT_API_URL", None)
        os.environ["GRIDTARIFF_HOME"] = str(folder / "home")
        case = import_edition(folder, 2026)
        record(import_edition(folder, 2026, register_of_2024=True))
        alone = Path(shutil.copytree(case, folder / "alone"))
        settings = (alone / "case.toml").read_text(encoding="utf-8")
        (alone / "case.toml").write_text(f'series = "alone"\n{settings}', encoding="utf-8")
        with connected("gridtariff.flows.pricing", "gridtariff.expectations.tnuos"):
            time_gates("A newer register than the baseline's, first in the process", case, report)
            time_gates("The same inputs as the baseline's", case, report)
            time_gates("No baseline", alone, report)
    return report.status


if __name__ == "__main__":
    sys.exit(main())
