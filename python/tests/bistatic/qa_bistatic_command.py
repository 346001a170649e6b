# SPDX-License-Identifier: GPL-3.0-or-later
"""`sense --bistatic`, on recordings from two radios in plain NumPy."""

import numpy as np
import pytest
from gnuradio.friqir import Waveform, link
from gnuradio.friqir.recording import write_recording

from friqir_qa.common import friqir, friqir_json, refusal
from friqir_qa.two_radios import TwoRadios

WF = Waveform.preset("modem")
SENSE = ["sense", "--bistatic", "--false-alarm", 1e-8]


def test_bursts_that_are_drowned_or_missing_are_skipped_and_counted(tmp_path):
    sender, radios = link.Transmitter(WF), TwoRadios(13, 13, 777.4, pause=5000)
    (heard,) = radios.hear(WF, [sender.next_grid() for _ in range(5)], [(0, 0, 0), (3, 20, -45)])
    starts = radios.starts(WF, 5).round().astype(int)
    heard[starts[1] + 16 * WF.symbol_len :][: WF.burst_len // 2] = 0
    heard[starts[3] :][: WF.burst_len] = 0
    heard.tofile(raw := tmp_path / "rx.cf32")

    report = friqir_json(*SENSE, "--rx", raw, "--preset", "modem", status=1)
    assert report["spoiled"] == 2
    assert [burst["burst"] for burst in report["bursts"]] == [0, 2, 4]
    for burst, start in zip(report["bursts"], starts[::2], strict=True):
        assert burst["time_s"] * WF.sample_rate == pytest.approx(start, abs=1)
        assert burst["link"]["clock_ppm"] == pytest.approx(13, abs=0.5)
        direct, mover = burst["detections"]
        assert [direct["range_m"], direct["velocity_mps"]] == pytest.approx([0, 0], abs=0.5)
        assert mover["range_m"] / WF.range_resolution == pytest.approx(3, abs=0.1)
        assert mover["velocity_mps"] / WF.velocity_resolution == pytest.approx(20, abs=0.1)


def test_a_recording_that_ends_within_its_only_burst_says_so(tmp_path):
    samples, _ = link.Transmitter(WF).next_burst()
    samples[: WF.burst_len // 2].tofile(raw := tmp_path / "rx.cf32")
    assert "ends within it" in friqir(*SENSE, "--rx", raw, "--preset", "modem", status=1).stderr


def test_an_array_gives_angles_and_a_direct_path_of_constant_phase(tmp_path):
    sender, rise = link.Transmitter(WF), np.pi * np.sin(np.radians([-20, 35]))
    paths = [(0, 0, 0, rise[0]), (3, 20, -40, rise[1])]
    radios = TwoRadios(-20, -20, 300.6, rx_image_db=-25, antennas=3)
    with write_recording(tmp_path / "rx", WF, channels=3) as recording:
        recording.add_samples(radios.hear(WF, [sender.next_grid() for _ in range(2)], paths))

    flags = "--array-spacing", WF.wavelength / 2, "--complex-map", tmp_path / "cube.npy"
    for burst in friqir_json(*SENSE, "--rx", tmp_path / "rx", *flags)["bursts"]:
        angles = [found["angle_deg"] for found in burst["detections"]]
        assert angles == pytest.approx([-20, 35], abs=1)
    direct = np.load(tmp_path / "cube.npy")[:, :, WF.symbols // 2, 0]
    np.testing.assert_allclose(direct, [np.exp(1j * rise[0] * np.arange(3))] * 2, atol=0.01)


@pytest.mark.parametrize("flags", [["--align"], ["--tx-channel", 0]])
def test_what_it_has_no_use_for_is_refused_by_name(flags):
    assert f"{flags[0]} has no use with --bistatic" in refusal(*SENSE, "--rx", "b", *flags)


def test_without_it_tx_is_needed():
    assert "--tx is needed" in refusal("sense", "--rx", "b")


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
