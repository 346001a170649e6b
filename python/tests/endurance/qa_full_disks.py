# SPDX-License-Identifier: GPL-3.0-or-later
"""What writers leave on a full disk. `qa_recording_blocks.py` has the recording blocks."""

import numpy as np
import pytest
from gnuradio import friqir
from gnuradio.friqir.blocks._radar_messages import RadarMessage
from gnuradio.friqir.radar import Calibration, Detection
from gnuradio.friqir.recording import Recording, save_calibration, write_recording

from friqir_qa.common import disk_that_holds, small


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def write_rows(sink, count):
    sink.start()
    for burst in range(count):
        message = RadarMessage("detections", burst, 0, [Detection(1, 2, 3, 4)])
        sink.receive("detections", [message.to_pmt()])
    sink.stop()


@pytest.mark.parametrize("rows", [20, 1000])  # within the file's buffer, and beyond it
@pytest.mark.parametrize("earlier_runs", [0, 1])
def test_a_csv_file_stays_as_it_was_at_the_last_stop(tmp_path, earlier_runs, rows):
    sink = friqir.csv_sink(tmp_path / "found.csv", "detections")
    for _ in range(earlier_runs):
        write_rows(sink, 1)
    before = contents(tmp_path)
    assert len(before) == earlier_runs
    with disk_that_holds(300):
        write_rows(sink, rows)
    assert "File too large" in sink.error()
    assert contents(tmp_path) == before


def test_a_calibration_that_does_not_fit_leaves_the_old_one(tmp_path):
    wf, path = small(), tmp_path / "radio.json"
    save_calibration(path, Calibration(wf.carrier_freq, wf.sample_rate, [0.1]))
    before, canceller = contents(tmp_path), friqir.ghost_canceller(wf, load_from=path, save_to=path)
    with disk_that_holds(100):
        canceller.stop()
    assert contents(tmp_path) == before
    canceller.stop()
    assert contents(tmp_path) != before  # it now has every term


@pytest.mark.parametrize("earlier", [0, 1000])
def test_a_live_recording_keeps_what_fitted_of_a_large_piece(tmp_path, earlier):
    samples = np.arange(2**18, dtype=np.complex64)
    with write_recording(tmp_path / "x", small(), live=True) as writer:
        writer.add_samples(samples[:earlier])
        with disk_that_holds(80_005), pytest.raises(OSError, match="File too large"):
            writer.add_samples(samples[earlier:])
    assert (tmp_path / "x.sigmf-data").stat().st_size == 80_000
    np.testing.assert_array_equal(Recording(tmp_path / "x")[:], samples[:10_000])


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
