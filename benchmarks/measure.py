"""What every benchmark shares: timing, peak memory, the public data, and figures against their targets.

report = Report("Load flow")
timing = best_of(lambda: solve(network))
report.figure("Solve", timing.wall_s, "s", at_most=0.1, note=timing)
sys.exit(report.status)
"""

import os
import platform
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

ROOT = Path(__file__).resolve().parents[1]
DATA = Path(os.environ.get("GRIDTARIFF_TEST_DATA", ROOT.parent / "shared" / "data"))
GRIDTARIFF = (sys.executable, "-m", "gridtariff")

# Exit statuses of a benchmark, besides 0. Python itself exits with 1 on a crash and 2 on bad usage.
MISSED = 3
SKIPPED = 4

T = TypeVar("T")


@dataclass(frozen=True)
class Timing:
    """CPU time counts every thread, and the child processes that have ended."""

    wall_s: float
    cpu_s: float

    def __str__(self) -> str:
        return f"wall {_duration(self.wall_s)}, CPU {_duration(self.cpu_s)}"


@dataclass(frozen=True)
class Process(Timing):
    peak_mb: float  # resident memory of the largest process: the child or one that it waited for
    output: str

    def __str__(self) -> str:
        return f"{super().__str__()}, peak {self.peak_mb:,.0f} MB"


def _duration(seconds: float) -> str:
    return f"{seconds:,.2f} s" if seconds >= 1 else f"{seconds * 1000:.3g} ms"


def _cpu_s() -> float:
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def timed(work: Callable[[], T]) -> tuple[T, Timing]:
    """The result of one call, and how long it took."""
    wall_s, cpu_s = time.perf_counter(), _cpu_s()
    result = work()
    return result, Timing(time.perf_counter() - wall_s, _cpu_s() - cpu_s)


def best_of(work: Callable[[], object], repeats: int = 5) -> Timing:
    """The least wall time and the least CPU time: other work on the machine only ever adds to them."""
    timings = [timed(work)[1] for _ in range(repeats)]
    return Timing(min(each.wall_s for each in timings), min(each.cpu_s for each in timings))


def run_process(
    command: Sequence[object], repeats: int = 1, environment: Mapping[str, str] | None = None
) -> Process:
    """The fastest of `repeats` runs of a command, which must succeed. Needs Linux or macOS."""
    words = [str(word) for word in command]
    runs = [_run_once(words, {**os.environ, **(environment or {})}) for _ in range(repeats)]
    return min(runs, key=lambda run: run.wall_s)


def run_with_pauses(command: Sequence[object], meanwhile: Callable[[], object], every_s: float) -> Process:
    """Runs a long command, and stops it now and then to call `meanwhile`. The pauses are not counted.

    A shared machine's speed can halve from one minute to the next. This way, both meet the same spells.
    """

    def watch(child: int) -> float:
        paused_s, due_s = 0.0, time.perf_counter() + every_s
        while not os.waitid(os.P_PID, child, os.WEXITED | os.WNOHANG | os.WNOWAIT):
            time.sleep(0.02)
            if (stopped_s := time.perf_counter()) >= due_s:
                os.kill(child, signal.SIGSTOP)
                try:
                    meanwhile()
                finally:
                    os.kill(child, signal.SIGCONT)
                paused_s += time.perf_counter() - stopped_s
                due_s = time.perf_counter() + every_s
        return paused_s

    return _run_once([str(word) for word in command], os.environ, watch)


def _run_once(
    command: list[str], environment: Mapping[str, str], watch: Callable[[int], float] = lambda child: 0.0
) -> Process:
    with tempfile.TemporaryFile("w+", encoding="utf-8") as out, tempfile.TemporaryFile("w+") as err:
        started_s = time.perf_counter()
        child = subprocess.Popen(command, stdout=out, stderr=err, env=environment)
        started_s += watch(child.pid)
        _, status, usage = os.wait4(child.pid, 0)
        wall_s = time.perf_counter() - started_s
        child.returncode = os.waitstatus_to_exitcode(status)
        out.seek(0)
        err.seek(0)
        if child.returncode:
            sys.exit(f"{' '.join(command)} exited with {child.returncode}\n{out.read()}{err.read()}")
        peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        return Process(wall_s, usage.ru_utime + usage.ru_stime, peak_bytes / 1e6, out.read())


def public_data(name: str) -> Path:
    """A file or folder of third-party data. Without it the benchmark ends here, as skipped."""
    if not (DATA / name).exists():
        print(f"Skipped: needs the public data {name}; set GRIDTARIFF_TEST_DATA to the folder that holds it")
        sys.exit(SKIPPED)
    return DATA / name


def import_gb_case(folder: Path) -> Path:
    """The 2026/27 case, imported from NESO's files into a new subfolder of `folder`."""
    case = folder / "gb"
    run_process([*GRIDTARIFF, "import-neso", public_data("neso-2026-27"), "--year", "2026/27", "--out", case])
    return case


def machine() -> str:
    system = f"{platform.system()} {platform.machine()}"
    return f"{os.cpu_count()} cores, {system}, Python {platform.python_version()}"


class Report:
    """Prints figures as they are measured, and remembers whether any missed its target."""

    def __init__(self, title: str) -> None:
        self.status = 0
        print(f"\n{title} ({machine()})", flush=True)

    def figure(
        self,
        name: str,
        value: float,
        unit: str = "",
        *,
        at_most: float | None = None,
        at_least: float | None = None,
        note: object = "",
    ) -> None:
        bounds = {"at least": at_least, "at most": at_most}
        target = " and ".join(f"{word} {bound:g}" for word, bound in bounds.items() if bound is not None)
        met = (at_most is None or value <= at_most) and (at_least is None or value >= at_least)
        if not met:
            self.status = MISSED
        verdict = f"{'met' if met else 'MISSED'} (target {target})" if target else ""
        shown = f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
        print(f"  {name:<56} {shown:>9} {unit:<5} {verdict}  {note}".rstrip(), flush=True)
