"""Commands as real processes, and what Prefect's servers hold."""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import httpx
import psutil

from support.external import unavailable

PATIENCE_S = 120
"""A server starts in under a minute on an idle machine, and in several on a busy one."""


def eventually(look, what):
    """The first true value of `look`."""
    deadline = time.monotonic() + PATIENCE_S
    while not (found := look()):
        assert time.monotonic() < deadline, f"Gave up waiting for {what}"
        time.sleep(0.2)
    return found


def users_environment(home, **settings):
    """Without the Prefect settings of the test run."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
    return inherited | {"GRIDTARIFF_HOME": str(home), **settings}


class Command:
    """`gridtariff ...` in the background, in a process group of its own as in a terminal."""

    def __init__(self, *arguments, environment, folder=None):
        self._folder = tempfile.TemporaryDirectory()
        self._out, self._err = (Path(self._folder.name) / name for name in ("out", "err"))
        with self._out.open("w") as out, self._err.open("w") as err:
            command = [sys.executable, "-m", "gridtariff", *map(str, arguments)]
            self.process = subprocess.Popen(
                command, stdout=out, stderr=err, env=environment, cwd=folder, process_group=0
            )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
        self._folder.cleanup()

    @property
    def out(self):
        return self._out.read_text(encoding="utf-8")

    @property
    def err(self):
        return self._err.read_text(encoding="utf-8")

    def lines(self, text, count=1):
        """Wait until this many lines hold the text, and give all that do."""

        def look():
            ended = self.process.poll() is not None
            found = [line for line in self.out.splitlines() if text in line]
            assert len(found) >= count or not ended, self.out + self.err
            return found if len(found) >= count else None

        return eventually(look, text)

    def descendants(self):
        return psutil.Process(self.process.pid).children(recursive=True)

    def wait(self):
        return self.process.wait(PATIENCE_S)


def alive(processes):
    def is_alive(process):
        try:
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return list(filter(is_alive, processes))


class Api:
    def __init__(self, url, auth=None):
        self.url, self.auth = url, auth

    def send(self, method, path, body=None):
        """Prefect answers 503 while its database is locked, and its own client then asks again too."""

        def answer():
            response = httpx.request(method, f"{self.url}/{path}", json=body, auth=self.auth, timeout=60)
            return None if response.status_code == httpx.codes.SERVICE_UNAVAILABLE else response

        return eventually(answer, f"an answer to {path} other than 503").raise_for_status()

    def get(self, path):
        return self.send("GET", path).json()

    def post(self, path, **body):
        return self.send("POST", path, body).json()

    def of_flow_run(self, kind, flow_run_id):
        return self.post(f"{kind}/filter", flow_runs={"id": {"any_": [flow_run_id]}})


@contextmanager
def postgresql():
    """A new cluster on loopback. Gives its address, and a function that runs a query."""
    programs = max(Path("/usr/lib/postgresql").glob("*/bin"), default=None)
    if programs is None:
        unavailable("needs PostgreSQL from Debian's packages")
    user = "postgres" if os.geteuid() == 0 else None  # PostgreSQL will not run as root
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with tempfile.TemporaryDirectory() as folder:
        if user:
            shutil.chown(folder, user)

        def call(name, *arguments):
            command = [programs / name, *arguments]
            return subprocess.run(
                command, user=user, cwd=folder, check=True, capture_output=True, text=True
            ).stdout

        call("initdb", "--auth=trust", "--username=prefect", "--encoding=UTF8", "--no-sync", "data")
        options = f"-h 127.0.0.1 -p {port} -k {folder} -c fsync=off"
        call("pg_ctl", "start", "-D", "data", "-l", "log", "-o", options, "-t", str(PATIENCE_S))
        try:
            address = f"prefect@127.0.0.1:{port}/postgres"
            yield address, lambda query: call("psql", f"postgresql://{address}", "-XAtc", query).strip()
        finally:
            call("pg_ctl", "stop", "-D", "data", "-m", "immediate")
