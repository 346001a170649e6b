# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio.friqir import Target, Waveform, radar
from gnuradio.friqir.studies import tracking

from friqir_qa.common import friqir_json, refusal


def test_friqir_confirms_objects_only_and_iqir_a_ghost_too():
    flags = ["--subcarriers", 128, "--cp-len", 160, "--symbols", 64]
    result = friqir_json("tracking", *flags, "--scenes", 8, "--workers", 1)
    friqir, iqir = result["friqir"], result["iqir"]
    assert friqir["objects"] == iqir["objects"]
    assert friqir["resolvable_confirmed"] == friqir["resolvable"] > 15
    assert friqir["scenes_confirming_a_ghost"] == 0
    assert iqir["scenes_confirming_a_ghost"] >= 7


def test_a_scene_at_the_papers_size():
    score = tracking.score_scene(Waveform(), 0)
    assert score.objects_confirmed == score.objects > 1
    assert score.scenes_confirming_a_ghost == 0


def test_an_objects_power_is_over_the_floor(rng):
    wf = Waveform(subcarriers=128, cp_len=160)
    (cpi,) = tracking._bursts(wf, [Target(9, 300, 35)], np.zeros(1), rng)
    frame = radar.RadarProcessor(wf)(cpi)
    over = frame.detections[0].power_db - radar.floor_db(frame.power)
    assert over == pytest.approx(35, abs=0.7)


def test_the_false_alarms_are_counted():
    flags = ["--subcarriers", 64, "--symbols", 32, "--false-alarm", 1e-3, "--workers", 1]
    result = friqir_json("cfar", *flags, "--maps", 260)
    counts = [count for window in result["detections"].values() for count in window.values()]
    assert result["expected"] == pytest.approx(260 * 2.048)
    assert counts == pytest.approx([result["expected"]] * 10, rel=0.2)


def test_a_waveform_with_no_room_is_refused():
    assert "the scenes need" in refusal("tracking", "--cp-len", 8)


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
