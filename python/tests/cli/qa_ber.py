# SPDX-License-Identifier: GPL-3.0-or-later
import csv
import fcntl
import json
import os
import pty
import signal
import socket
import struct
import subprocess
import sys
import termios
import time
from contextlib import ExitStack, contextmanager

import matplotlib.image
import pytest

from friqir_qa.common import FRIQIR, friqir, friqir_json, refusal

SMALL = "ber --subcarriers 64 --cp-len 64 --symbols 64 --sample-rate 1e8"
LONG = f"{SMALL} --ebn0 4:12:2 --channels 1200 --precision 0.05".split()


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))


@pytest.fixture(scope="module")
def local_points(tmp_path_factory):
    return friqir_json(*LONG, "-o", tmp_path_factory.mktemp("local"))["points"]


@contextmanager
def started(*command, **options):
    with subprocess.Popen(command, text=True, start_new_session=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_for_work(process, folder):
    """Until the sweep has saved some batches."""
    while process.poll() is None:
        for file in folder.glob("ber*.json"):
            if json.loads(file.read_text())["progress"]["batches"] >= 10:
                return
        time.sleep(0.01)
    pytest.fail("the sweep ended before it could be disturbed")


def test_table_json_csv_and_plot_agree_and_a_clean_point_is_a_bound(tmp_path):
    arguments = [*SMALL.split(), "--ebn0", "-2:40:21", "--channels", 16, "--imbalance", "none"]
    points = friqir_json(*arguments, "-o", "out/run")["points"]
    assert [(p["ebn0_db"], p["is_bound"]) for p in points[::2]] == [(-2, False), (40, True)]
    assert all(p["ber_low"] <= p["ber"] == p["errors"] / p["bits"] < p["ber_high"] for p in points)
    assert json.loads((tmp_path / "out/run/ber.json").read_text())["points"] == points
    rows = list(csv.DictReader((tmp_path / "out/run/ber.csv").read_text().splitlines()))
    assert rows == [{key: str(value) for key, value in point.items()} for point in points]
    assert matplotlib.image.imread("out/run/ber.png").std() > 0.05
    assert friqir(*arguments).stdout.endswith(f" 0  < {points[-1]['ber_high']:.2e}\n")
    assert not list((tmp_path / "cache/gr-friqir").iterdir())


@pytest.mark.parametrize(
    ("text", "levels"), [("0:0.3:0.1", [0, 0.1, 0.2, 0.3]), ("9,-4", [-4, 9]), ("3:4", [3, 4])]
)
def test_ebn0_includes_its_end(text, levels):
    points = friqir_json(*SMALL.split(), "--ebn0", text, "--channels", 1, "--workers", 1)["points"]
    assert [point["ebn0_db"] for point in points] == levels


@pytest.mark.parametrize(
    ("ending", "output"), [(signal.SIGINT, []), (signal.SIGKILL, ["-o", "out"])]
)
def test_an_interrupted_sweep_resumes_to_the_same_counts(tmp_path, local_points, ending, output):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with started(*FRIQIR, *LONG, *output, "--workers", "1", **pipes) as process:
        wait_for_work(process, tmp_path / ("out" if output else "cache/gr-friqir"))
        (os.killpg if ending == signal.SIGINT else os.kill)(process.pid, ending)
        stderr = process.communicate()[1]  # ends only when the workers have let go of the pipes
    if ending == signal.SIGINT:
        assert process.returncode == 130
        assert stderr.startswith("friqir: interrupted; the same command resumes after ")
        assert len(stderr.splitlines()) == 1
    else:
        assert "seed was 0 and is 1" in refusal(*LONG, *output, "--seed", 1)
    assert friqir_json(*LONG, *output, "--workers", 3)["points"] == local_points


def test_ctrl_c_ends_a_sweep_whose_tasks_wait_in_the_pipe_to_its_workers(tmp_path):
    line = "ber", "--channels", 10**6, "--precision", 0, "--workers", 2, "-o", "out"
    with started(*FRIQIR, *map(str, line), stderr=subprocess.PIPE) as process:
        wait_for_work(process, tmp_path / "out")
        os.killpg(process.pid, signal.SIGINT)
        assert len(process.communicate(timeout=120)[1].splitlines()) == 1
    assert process.returncode == 130


def test_a_dask_cluster_that_loses_a_worker_gives_the_same_counts(tmp_path, local_points):
    from distributed import Client

    loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    loopback += ["--scheduler-file", "scheduler.json"]

    def dask(role, *options):
        command = sys.executable, "-m", f"distributed.cli.dask_{role}", *loopback, *options
        return cluster.enter_context(started(*command, stderr=subprocess.DEVNULL))

    with ExitStack() as cluster:
        dask("scheduler", "--port", "0")
        workers = [dask("worker", "--nthreads", "1", "--no-nanny") for _ in range(2)]
        client = cluster.enter_context(Client(scheduler_file="scheduler.json", timeout=120))
        client.wait_for_workers(2)
        command = [*FRIQIR, *LONG, "--scheduler", client.scheduler.address, "-o", "out", "--json"]
        sweep = cluster.enter_context(started(*command, stdout=subprocess.PIPE))

        wait_for_work(sweep, tmp_path / "out")
        sweep.send_signal(signal.SIGSTOP)  # or it might finish while the workers are asked
        done = client.run(lambda dask_worker: dask_worker.state.executed_count)
        workers[0].kill()
        assert not json.loads((tmp_path / "out/ber.json").read_text())["complete"]
        assert min(done.values()) > 0
        sweep.send_signal(signal.SIGCONT)

        assert json.loads(sweep.communicate()[0])["points"] == local_points
        assert (sweep.returncode, len(client.nthreads())) == (0, 1)


def test_a_scheduler_that_does_not_answer_fails_the_job(monkeypatch):
    monkeypatch.setenv("DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT", "0.5s")
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        result = friqir(*LONG, "--scheduler", address, status=1)
    assert result.stderr == f"friqir: no Dask scheduler answers at {address}\n"


def test_a_terminal_gets_a_progress_bar():
    ours, theirs = pty.openpty()
    fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("4H", 24, 100, 0, 0))
    subprocess.run([*FRIQIR, *SMALL.split(), "--channels", "16"], stderr=theirs, check=True)
    assert "0/16" in os.read(ours, 4096).decode(errors="replace")
    os.close(ours)
    os.close(theirs)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--ebn0", "12:4:1"], "ebn0 is '12:4:1'"),
        (["--ebn0", "4:12:0"], "ebn0 is '4:12:0'"),
        (["--ebn0", "0:10:1e-9"], "1 to 1000 points"),
        (["--ebn0", "nan"], "ebn0 is nan"),
        (["--channels", "0"], "channels is 0"),
        (["--channel", "rayleigh"], "awgn, los, nlos, mixed"),
        (["--channel", "missing.npy"], "no such file"),
        (["--imbalance", "some"], "none, paper"),
        (["--csi", "known"], "perfect, estimated"),
        (["--workers", "0"], "workers is 0"),
        (["--scheduler", "smoke://127.0.0.1:1"], "scheduler is"),
        (["-o", "/dev/null/out"], "cannot make the folder"),
    ],
)
def test_bad_input_gets_one_line(arguments, message):
    assert message in refusal("ber", *arguments)


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
