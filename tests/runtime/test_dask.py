"""A real scheduler and two workers on loopback, one of which is killed mid-run."""

import json
import subprocess
import sys
from contextlib import ExitStack

import pandas as pd
import pytest

import commonwatt
from tests.support import eventually


@pytest.fixture
def dask(tmp_path):
    with ExitStack() as cleanup:

        def start(kind, *flags):
            command = [sys.executable, "-m", f"distributed.cli.dask_{kind}", *flags]
            command += ["--host", "127.0.0.1", "--no-dashboard"]
            command += ["--dashboard-address", "127.0.0.1:0"]
            process = subprocess.Popen(command, stderr=subprocess.DEVNULL, cwd=tmp_path)
            cleanup.enter_context(process)
            cleanup.callback(process.kill)
            return process

        file = tmp_path / "scheduler.json"
        start("scheduler", "--port", "0", "--scheduler-file", file)
        address = json.loads(eventually(lambda: file.exists() and file.read_text()))["address"]
        workers = [start("worker", address, "--nthreads", "1", "--no-nanny") for _ in range(2)]
        from distributed import Client

        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=60)
        yield address, workers


def test_a_plan_survives_a_killed_worker_unchanged(dask):
    address, workers = dask
    homes = commonwatt.build(commonwatt.generate(40, feeders=4))

    def kill(progress):
        if progress.round == 6:
            workers[0].kill()

    spread = commonwatt.plan(homes, scheduler=address, gap=0.005, progress=kill)
    assert workers[0].poll() is not None
    local = commonwatt.plan(homes, workers=0, gap=0.005)
    pd.testing.assert_frame_equal(spread.schedule, local.schedule, check_exact=True)
    assert spread.summary["bytes"] > 0


def test_an_experiment_survives_a_killed_worker(dask, tmp_path):
    address, workers = dask
    (tmp_path / "s.yaml").write_text("grid: {homes: 4, gap: 0.05, seed: [1, 2, 3, 4, 5]}")

    def kill(line):
        if line.startswith("[1/"):
            workers[1].kill()

    results = commonwatt.experiment(
        tmp_path / "s.yaml", tmp_path / "out", scheduler=address, progress=kill
    )
    assert results.seed.tolist() == [1, 2, 3, 4, 5]
    assert results.cost.notna().all()
