# SPDX-License-Identifier: GPL-3.0-or-later
"""What `friqir radio --record` leaves, however it ends."""

import os
import re
import subprocess
import time
from contextlib import contextmanager, suppress
from signal import SIGHUP, SIGINT, SIGKILL, SIGTERM

import pytest
import radio_rig as rig
import sigmf
from gnuradio.friqir import InputError
from gnuradio.friqir.recording import Recording

from friqir_qa.common import FRIQIR, friqir, friqir_json, seconds_of, until

pytestmark = rig.needs_virtual_radio

DEVICE = f"{rig.VIRTUAL},clock=reader,speed=0.05"
BURST_LEN = rig.WF.replace(symbols=32).burst_len


def command(mode, *flags, device=""):
    flags = [*flags, "--rx-gain", 40, "--symbols", 32, "--record", "run"]
    if mode != "rx":
        flags += ["--carrier-freq", 5.8e9, "--tx-gain", 65]
    return [*rig.isolation(), *FRIQIR, "radio", mode, "--device", DEVICE + device, *map(str, flags)]


def names(mode, folder):
    return [folder / name for name in (["run-tx", "run-rx"] if mode == "radar" else ["run"])]


def length(name):
    with suppress(InputError):
        return len(Recording(name))
    return 0


def has_a_few_bursts(mode, name):
    """A radar's length does not tell, as it includes the periods that a busy host skipped."""
    with suppress(InputError):
        taken = Recording(name)
        return len(taken.metadata.bursts) > 4 if mode == "radar" else len(taken) > 4 * BURST_LEN
    return False


@contextmanager
def recording(mode, folder, **options):
    """The process, once it has a few bursts. Afterwards they must all be there."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command(mode), cwd=folder, **pipes, **options) as process:
        try:
            first = names(mode, folder)[0]
            until(lambda: has_a_few_bursts(mode, first) or process.poll() is not None)
            yield process
        finally:
            process.kill()
    for name in names(mode, folder):
        assert length(name) > 4 * BURST_LEN
        sigmf.sigmffile.fromfile(str(name)).validate()


def test_a_killed_radar_is_mapped_and_says_what_it_was(tmp_path):
    began = time.time()
    with recording("radar", tmp_path) as process:
        process.send_signal(SIGKILL)
    with (tmp_path / "run-rx.sigmf-data").open("ab") as data:
        data.write(b"\1" * 8003)  # as if within a burst, and within a sample
    bursts = friqir_json("sense", "--tx", "run-tx", "--rx", "run-rx", cwd=tmp_path)["bursts"]
    assert len(bursts) >= 3
    assert {burst["peak"]["range_m"] for burst in bursts} == {0}
    for name in names("radar", tmp_path):
        metadata = Recording(name).metadata
        (capture,) = metadata.captures
        assert (capture.frequency, capture.tx_gain, capture.rx_gain) == (5.8e9, 65, 40)
        assert began < seconds_of(capture.datetime) < time.time()
        assert DEVICE in metadata.hardware
        assert (
            "virtual radio; serial virtual; Tx antenna TX/RX; Rx antenna RX2" in metadata.hardware
        )


@pytest.mark.parametrize(
    ("mode", "endings"),
    [("rx", [SIGKILL]), ("link", [SIGINT] * 30), ("radar", [SIGTERM, SIGINT, SIGINT])],
)
def test_no_signals_lose_a_recording(mode, endings, tmp_path):
    with recording(mode, tmp_path) as process:
        if mode == "radar":  # whose first map may come after the recorder's first bursts
            assert any(re.search("maps [1-9]", line) for line in process.stderr)
        for ending in endings:
            process.send_signal(ending)
            time.sleep(0.005)
        said = process.communicate(timeout=60)[1]
        assert "Traceback" not in said
        assert process.returncode == (-SIGKILL if SIGKILL in endings else 0), said


def test_a_hang_up_ends_it_in_good_order_even_with_no_standard_error(tmp_path):
    with recording("link", tmp_path, preexec_fn=lambda: os.close(2)) as process:
        for _ in range(2):
            process.send_signal(SIGHUP)
            time.sleep(0.005)
        assert process.communicate(timeout=60)[0].startswith("sent ")


def test_a_closed_pipe_ends_it(tmp_path):
    with recording("radar", tmp_path) as process:
        process.stderr.close()
        process.stdout.close()
        assert process.wait(60) == 1


def test_a_later_run_destroys_nothing(tmp_path):
    def radar(device=""):
        line = command("radar", "--bursts", 2, device=device)
        return subprocess.run(line, cwd=tmp_path, capture_output=True, text=True, timeout=60)

    for end in "tx", "rx":
        friqir("tx", "--symbols", 32, "-o", f"run-{end}", cwd=tmp_path)
    earlier = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    assert radar(",crosstalk_db=-300").returncode == 1
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == earlier
    assert f"kept the earlier recording as {tmp_path}/run.1-rx and" in radar().stderr
    for name, content in earlier.items():
        assert (tmp_path / name.replace("run", "run.1")).read_bytes() == content
    assert len(Recording(tmp_path / "run-tx").metadata.bursts) >= 2


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
