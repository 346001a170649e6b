# SPDX-License-Identifier: GPL-3.0-or-later
"""The arrays and the breathing of `sense` and `radio radar`."""

import json

import matplotlib.image
import numpy as np
import pytest
from gnuradio.friqir import InputError
from gnuradio.friqir.apps.array_outputs import ArrayOutputs, ArraySettings
from gnuradio.friqir.radar import MapSpec, RadarProcessor, RadarSettings
from gnuradio.friqir.recording import write_recording
from gnuradio.friqir.waveform import modulate
from scipy.io import loadmat

from friqir_qa import room
from friqir_qa.common import assert_close, friqir

WF = room.SLOW.replace(sample_rate=1e4)
CELL, STARTS = WF.range_resolution, np.arange(60) * WF.burst_time


def test_sense_keeps_the_phase_through_alignment_and_a_spoiled_burst(rng, tmp_path):
    chest = room.chest(9 * CELL)
    cpis = [*room.bursts(WF, [(room.at_rest(0), 0), (chest, -30)], STARTS, rng)]
    with write_recording(tmp_path / "tx", WF) as recording:
        for cpi in cpis:
            recording.add_burst(modulate(WF, cpi.sent))
    heard = np.hstack([np.zeros(77), *(modulate(WF, cpi.received[0]) for cpi in cpis)])
    heard[7 * WF.burst_len + 1000] = np.nan
    heard.astype(np.complex64).tofile(tmp_path / "rx.cf32")
    flags = f"""--align --ranges {8 * CELL}:{10 * CELL} --complex-map cube.mat --csi csi.npz
        --map map.any --spectrogram doppler.png --breathing {9 * CELL} --displacement chest.csv"""
    command = "sense", "--tx", "tx", "--rx", "rx.cf32", "--json", *flags.split()
    found = json.loads(friqir(*command, cwd=tmp_path, status=1).stdout)

    starts, cube = np.delete(STARTS, 7), loadmat(tmp_path / "cube.mat")
    assert cube["cube"].shape == (59, 1, 32, 3)
    assert cube["time_s"].ravel() == pytest.approx(starts)
    assert cube["range_m"].ravel() == pytest.approx(np.r_[8:11] * CELL)
    assert_close(cube["cube"][:, 0, 16, 1], room.gain(WF, chest(starts + 0.128), -30), 0.02)
    assert_close(np.load(tmp_path / "map.any"), abs(cube["cube"][:, 0]) ** 2)
    symbols = starts[:, None] + (np.arange(32) + 0.5) * WF.symbol_time
    csi = np.load(tmp_path / "csi.npz")["csi"]
    assert_close(csi[:, 0, :, 1], room.gain(WF, chest(symbols), -30), 0.02)
    assert matplotlib.image.imread(tmp_path / "doppler.png").std() > 0.1

    assert found["breathing"]["breaths_per_minute"] == pytest.approx(15, abs=0.1)
    table = np.genfromtxt(tmp_path / "chest.csv", delimiter=",", names=True)
    assert np.ptp(table["displacement_m"] - chest(table["time_s"])) < 1e-4


@pytest.mark.parametrize(
    ("name", "bursts", "warns"),
    [("a.npy", [0, 1, 3], True), ("a.npy", [0, 2, 4], False), ("a.npz", [0, 1, 3], False)],
)
def test_uneven_bursts_are_pointed_out_where_the_file_has_no_times(
    name, bursts, warns, rng, tmp_path
):
    chain, said = RadarProcessor(WF, RadarSettings(keep_phase=True)), []
    with ArrayOutputs(chain.spec, ArraySettings(complex_map=tmp_path / name)) as outputs:
        for cpi in room.bursts(WF, [(room.at_rest(0), 0)], STARTS[bursts], rng):
            outputs(chain(cpi, until="map"))
        outputs.save(said.append)
    assert ["from 0.256 to 0.512 s apart" in line for line in said] == [True] * warns


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"complex_map": "a.txt"}, "the ending of a.txt"),
        ({"map": "a.npy", "csi": "b"}, "the ending of b"),
        ({"spectrogram": "a.gif", "ranges": (0, 1)}, "the ending of a.gif"),
        ({"spectrogram": "a.png"}, "--spectrogram needs --ranges"),
        ({"displacement": "a.csv"}, "--displacement needs --breathing"),
        ({"breathing": -1}, "breathing is -1"),
        ({"breathing": 1, "breathing_window": 0}, "breathing_window is 0"),
    ],
)
def test_wrong_flags_are_refused_and_leave_nothing(flags, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=message):
        ArrayOutputs(MapSpec(WF), ArraySettings(**flags))
    assert not [*tmp_path.iterdir()]


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
