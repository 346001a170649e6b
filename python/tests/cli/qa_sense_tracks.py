# SPDX-License-Identifier: GPL-3.0-or-later
"""`sense` on recordings from a simulator that shares no code with the module."""

import csv

import matplotlib.image
import numpy as np
import pytest
from gnuradio.friqir import Waveform

from friqir_qa import reference
from friqir_qa.common import friqir, friqir_json, outside_data, peak_memory, refusal

WF = Waveform(subcarriers=128, cp_len=128, symbols=64)
FLAGS = ["--subcarriers", 128, "--cp-len", 128, "--symbols", 64]
SENSE = ["sense", "--tx", "tx", "--rx", "rx.cf32"]
BURSTS = 30
# In cells. The slowest one's ghost at -v is two cells of range out by the end.
OBJECTS = [(3, 0), (25, 2.7), (50, -11), (100, 22), (100, -22)]
TRAVEL = WF.velocity_resolution * WF.burst_time / WF.range_resolution


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("scene"), np.random.default_rng(5)
    friqir("tx", *FLAGS, "--bursts", BURSTS, "-o", folder / "tx")
    sent = np.fromfile(folder / "tx.sigmf-data", np.complex64).reshape(BURSTS, -1)
    symbols, subcarriers = np.arange(WF.symbols)[:, None], np.arange(-64, 64)
    received = []
    for index, burst in enumerate(sent):
        turns = [
            (r + v * TRAVEL * index) * subcarriers / WF.subcarriers + v * (symbols / 64 + index)
            for r, v in OBJECTS
        ]
        grid = reference.demodulate(WF, burst + (0.148 - 0.174j) * burst.conj())
        echo = reference.modulate(WF, grid * np.exp(-2j * np.pi * np.array(turns)).sum(axis=0))
        echo += 0.2 * reference.gaussian(rng, len(echo))
        received.append(echo + (-0.107 + 0.265j) * echo.conj())
    received[11][200] = np.nan
    np.array(received, np.complex64).tofile(folder / "rx.cf32")
    return folder


def test_the_objects_are_confirmed_and_the_files_agree(folder, tmp_path):
    files = {kind: tmp_path / f"{kind}.csv" for kind in ("detections", "tracks")}
    outputs = ["--detections", files["detections"], "--tracks", files["tracks"]]
    plot = tmp_path / "map.png"
    bursts = friqir_json(*SENSE, *outputs, "--plot", plot, cwd=folder, status=1)["bursts"]
    assert [burst["burst"] for burst in bursts] == [*range(11), *range(12, BURSTS)]
    confirmed = {t["id"]: t for b in bursts for t in b["tracks"] if t["status"] == "confirmed"}
    cells = WF.range_resolution, WF.velocity_resolution
    places = np.divide(sorted((t["range_m"], t["velocity_mps"]) for t in confirmed.values()), cells)
    expected = sorted((r + v * TRAVEL * (BURSTS - 1), v) for r, v in OBJECTS)
    assert places == pytest.approx(np.array(expected), abs=0.15)
    assert sum(track["status"] == "ghost" for track in bursts[-1]["tracks"]) >= 11

    for kind, path in files.items():
        rows = [{"burst": b["burst"], "time_s": b["time_s"], **x} for b in bursts for x in b[kind]]
        with path.open() as file:
            assert list(csv.DictReader(file)) == [{k: str(v) for k, v in r.items()} for r in rows]
    assert matplotlib.image.imread(plot).std() > 0.1


def test_the_text_lists_the_last_tracks_and_the_options_apply(folder):
    options = ["--max-tracks", 7, "--cfar", "cell-averaging", "--false-alarm", 1e-9]
    table = friqir(*SENSE, *options, cwd=folder, status=1).stdout.split("\n\n")[1]
    statuses = [line.split()[1] for line in table.splitlines()[1:]]
    assert (statuses[:5], len(statuses)) == (["confirmed"] * 5, 7)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--false-alarm", 2], "false_alarm is 2"),
        (["--tracks", "out", "--detections", "out"], "would overwrite"),
        (["--detections", "out", "--tracks", "nowhere/out"], "cannot write"),
    ],
)
def test_bad_options_write_nothing(folder, arguments, message):
    assert message in refusal(*SENSE, *arguments, cwd=folder)
    assert len(list(folder.iterdir())) == 3


def test_the_rate_holds_for_a_signal_in_part_of_the_band_and_memory_stays(tmp_path, rng):
    """The flags do not say that only a quarter of the subcarriers are used."""
    wf = Waveform(subcarriers=256, cp_len=0, symbols=64)
    burst = reference.modulate(wf, reference.qpsk(rng, 64, 256) * (np.arange(256) // 64 == 2))
    tx, rx = tmp_path / "tx.cf32", tmp_path / "rx.cf32"
    heard = (reference.gaussian(rng, 300 * len(burst)) + np.tile(burst, 300)).astype(np.complex64)
    flags = "--subcarriers 256 --cp-len 0 --symbols 64 --window hann --false-alarm 5e-3"
    sense = ["sense", "--tx", str(tx), "--rx", str(rx), *flags.split()]

    np.tile(burst, 10).astype(np.complex64).tofile(tx)
    heard[: 10 * len(burst)].tofile(rx)
    counts = [len(burst["detections"]) for burst in friqir_json(*sense)["bursts"]]
    assert np.mean(counts) == pytest.approx(5e-3 * 256 * 64, rel=0.2)
    short = peak_memory(*sense, "--json")
    np.tile(burst, 300).astype(np.complex64).tofile(tx)
    heard.tofile(rx)
    assert peak_memory(*sense, "--json") - short < 10e6  # the JSON alone is larger


def test_the_usrp_captures_path_is_one_detection():
    data = outside_data("usrp_ofdm")
    flags = "--rule standard --subcarriers 4096 --cp-len 512 --symbols 17 --sample-rate 200e6"
    files = ["--tx", data / "tx.cf32", "--rx", data / "rx.cf32", "--carrier-freq", 3.2e9]
    (burst,) = friqir_json("sense", *files, *flags.split(), "--align")["bursts"]
    path, *others = burst["detections"]
    assert (path["range_m"], path["velocity_mps"]) == pytest.approx((0, 0), abs=0.4)
    assert len(others) < 8
    assert all(other["power_db"] < path["power_db"] - 35 for other in others)


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
