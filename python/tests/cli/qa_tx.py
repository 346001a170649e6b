# SPDX-License-Identifier: GPL-3.0-or-later
import json
import resource
import signal
import subprocess

import numpy as np
import pytest
from gnuradio import blocks
from gnuradio.friqir import Waveform, receiver
from gnuradio.friqir.recording import Recording

from friqir_qa.common import FRIQIR, friqir, friqir_json, refusal, small, until
from friqir_qa.flowgraph import receive

SMALL = ["--subcarriers", "64.0", "--cp-len", 24, "--symbols", "3.2e1", "--preamble-symbols", 8]


@pytest.mark.parametrize(("size", "bursts"), [(0, 3), (100, 3), (2 * 7396, 3), (3 * 7396 + 1, 4)])
def test_the_receiver_block_gets_the_file_back(tmp_path, rng, size, bursts):
    payload = rng.bytes(size)
    (tmp_path / "file").write_bytes(payload)
    result = friqir_json("tx", "--payload", "file", "--bursts", 3, "-o", "out", cwd=tmp_path)
    data = tmp_path / "out.sigmf-data"
    assert result["bursts"] == bursts
    assert data.stat().st_size == 8 * bursts * Waveform().burst_len
    assert receive(blocks.file_source(8, str(data)), receiver(Waveform())).packets == [payload]


def test_flags_and_period_reach_the_recording(tmp_path):
    flags = [*SMALL, "--pilots", 8, "--null-dc", "--rule", "iqir", "--code-rate", "3/4"]
    friqir("tx", *flags, "--bursts", 3, "--period", "1e-5", "-o", tmp_path / "out.sigmf-data")
    wf = small(null_dc=True, rule="iqir", code_rate="3/4")
    document = json.loads((tmp_path / "out.sigmf-meta").read_text())
    assert document["global"]["friqir:waveform"] == wf.as_dict()
    assert [note["core:sample_start"] for note in document["annotations"]] == [0, 10_000, 20_000]
    periods = np.fromfile(tmp_path / "out.sigmf-data", "<c8").reshape(3, 10_000)
    assert periods[:, wf.burst_len - 1].all()
    assert not periods[:, wf.burst_len :].any()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--payload", "missing"], "cannot read missing"),
        (["--payload", "."], "cannot read ."),
        (["--payload", "/dev/zero"], "64 MiB at most"),
        (["--payload", "out.sigmf-data"], "would overwrite"),
        (["--subcarriers", "131072"], "subcarriers is 131072"),
        (["--subcarriers", "many"], "--subcarriers: invalid number value: 'many'"),
        (["--subcarriers", "65536", "--symbols", "257"], "2^24 cells"),
        (["--sample-rate", "-1e6"], "sample_rate is -1000000.0"),
        (["--preset", "wifi"], "paper, usrp"),
        (["--bursts", "0"], "bursts is 0"),
        (["--period", "1e-6"], "no shorter than a burst, 0.000259072 s"),
        (["--period", "nan"], "period is nan"),
        (["-o", "nowhere/out"], "cannot write nowhere/out"),
        (["-o", "./"], "must end in a file's name"),
    ],
)
def test_bad_input_gets_one_line_and_writes_nothing(tmp_path, arguments, message):
    assert message in refusal("tx", "-o", "out", *arguments, cwd=tmp_path)
    assert not list(tmp_path.iterdir())


def test_a_failed_write_leaves_nothing(tmp_path):
    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (3 * 10**6, 3 * 10**6))

    options = {"cwd": tmp_path, "preexec_fn": limit_file_size}
    said = friqir("tx", "--bursts", 5, "-o", "out", status=1, **options).stderr
    assert said == "friqir: cannot write out.sigmf-data: File too large\n"
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("interruption", [signal.SIGINT, signal.SIGTERM])
def test_an_interruption_leaves_nothing(tmp_path, interruption):
    command = [*FRIQIR, "tx", *map(str, SMALL), "--bursts", "200000", "-o", "out"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
        until(lambda: any(path.stat().st_size for path in tmp_path.iterdir()))
        process.send_signal(interruption)
        assert process.communicate()[1] == "friqir: interrupted\n"
    assert process.returncode == 130
    assert not list(tmp_path.iterdir())


def test_an_interruption_while_an_extension_loads_is_no_broken_installation(tmp_path):
    script = """
import signal
from gnuradio.friqir.cli import main, tx
def run(arguments):
    try:
        signal.raise_signal(signal.SIGTERM)
    except KeyboardInterrupt:
        raise ImportError("initialization failed") from None
tx.run = run
exit(main(["tx", "-o", "out"]))
"""
    done = subprocess.run([FRIQIR[0], "-c", script], capture_output=True, text=True, cwd=tmp_path)
    assert (done.returncode, done.stderr) == (130, "friqir: interrupted\n")


def test_each_transmit_antenna_has_a_channel(tmp_path):
    friqir("tx", "--tx-antennas", 2, "--symbols", 32, "-o", tmp_path / "two")
    recording = Recording(tmp_path / "two", "all")
    first, second = recording[:]
    delay = recording.metadata.waveform.tx_delay
    np.testing.assert_array_equal(second[delay : delay + 1000], first[:1000])


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
