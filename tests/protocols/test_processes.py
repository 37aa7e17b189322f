import os
import signal
import subprocess
import time
from contextlib import closing
from pathlib import Path

import psutil
import pytest
import zmq

import commonwatt
from commonwatt.protocols.processes import WorkerProcess
from tests.support import COMMAND, eventually, run


def create_handler():
    def handle(frame, send):
        if frame == b"stdin":
            send(b"empty" if os.path.samestat(os.fstat(0), Path(os.devnull).stat()) else b"pipe")
        else:
            send(frame[::-1])

    return handle


def test_a_worker_does_not_wait_on_standard_input_where_imports_would_hang():
    with closing(WorkerProcess("tests.protocols.test_processes")) as worker:
        worker.send(b"stdin")
        assert worker.receive(time.time() + 30) == b"empty"


@pytest.mark.parametrize("curve", ["none", "client", "server"])
def test_a_socket_without_the_runs_key_gets_no_message_and_sends_none(curve):
    with closing(WorkerProcess("tests.protocols.test_processes")) as worker, zmq.Context() as c:
        with c.socket(zmq.DEALER) as stranger:
            stranger.linger = 0
            public, secret = zmq.curve_keypair()
            if curve != "none":
                stranger.curve_secretkey, stranger.curve_server = secret, curve == "server"
            if curve == "client":
                stranger.curve_publickey = stranger.curve_serverkey = public
            stranger.connect(worker.address)
            stranger.send(b"forged")
            for _ in range(20):
                worker.send(b"abc")
                assert worker.receive(time.time() + 30) == b"cba"
            assert not stranger.poll(200)
        assert worker.receive(time.time() + 0.1) is None


@pytest.fixture
def planning(tmp_path):
    """A long run of the command, and its workers."""
    run("generate", "--homes", 150, "--on-off", "--out", tmp_path / "c.json")
    flags = ["--out", tmp_path / "run", "--workers", "2", "--gap", "0"]
    command = [*COMMAND, "plan", tmp_path / "c.json", *flags]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        assert "round" in process.stderr.readline()
        yield process, psutil.Process(process.pid).children()
        process.kill()


def gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_no_worker_outlives_the_command(planning, tmp_path, number):
    process, workers = planning
    process.send_signal(number)
    assert "Traceback" not in process.communicate()[1]
    assert len(workers) == 2
    eventually(lambda: all(map(gone, workers)))
    assert not (tmp_path / "run").exists()


def test_a_dead_worker_ends_the_command_with_a_message(planning):
    process, workers = planning
    workers[0].kill()
    assert "ended unexpectedly" in process.communicate()[1]
    assert process.returncode == commonwatt.CommonwattError.exit_status
    eventually(lambda: gone(workers[1]))


def test_ctrl_c_inside_the_central_solver_is_no_solver_error():
    def interrupt(progress):
        if progress.phase == "central":
            signal.raise_signal(signal.SIGINT)

    community = commonwatt.build(commonwatt.generate(10))
    with pytest.raises(KeyboardInterrupt):
        commonwatt.plan(community, "central", progress=interrupt)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
