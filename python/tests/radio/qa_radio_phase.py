# SPDX-License-Identifier: GPL-3.0-or-later
"""Phase on a virtual B210, whose two oscillators have their own phase noise."""

import numpy as np
import pytest
import radio_rig as rig
from qa_radio_command import radio

pytestmark = rig.needs_virtual_radio

# A range cell is 1.5 km, so the chest stands in the cross-talk's as one at 2 m does at 20 MS/s.
SLOW = "--sample-rate 100k --subcarriers 64 --cp-len 16 --guard 6 --pilots 8 --symbols 256"


def test_breathing_and_the_cubes_phase_outlast_lost_samples(tmp_path):
    scene = "friqir-scene 1\nchest range_m=400 power_db=-27\ntarget range_m=15000 power_db=-30\n"
    (tmp_path / "room").write_text(scene)
    device = "clock=reader,speed=100,scene=room,overflows=20:5000,slips=40:100,late=60:3000"
    flags = f"{SLOW} --rx-gain 40 --bursts 100 --breathing 400 "
    flags += "--complex-map cube.npz --ranges 15000:15000"
    counters, _ = radio("radar", device, *flags.split(), cwd=tmp_path)
    assert counters["breathing"]["breaths_per_minute"] == pytest.approx(15, abs=0.5)
    assert counters["breathing"]["depth_m"] == pytest.approx(0.004, rel=0.15)

    saved = np.load(tmp_path / "cube.npz")
    assert saved["cube"].shape == (counters["maps"], 1, 256, 1)
    assert np.sum(np.diff(saved["time_s"]) > 0.3) >= 3
    wall = saved["cube"][:, 0, 128, 0]
    assert abs(np.angle(wall / wall.mean(), deg=True)).max() < 3


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
