# SPDX-License-Identifier: GPL-3.0-or-later
"""The example flowgraphs open, compile, run, answer their sliders and close."""

import itertools
import re
import shutil
import sys

import numpy as np
import pytest
from gnuradio import friqir

from friqir_qa import breathing_example, companion, operating, watching

PATHS = sorted(companion.EXAMPLES.glob("*.grc"))
WF = friqir.Waveform.preset("paper")
AXES = friqir.radar.MapAxes(WF)
OBJECTS = friqir.channel.PAPER_SCENE[1:]


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    return tmp_path_factory.mktemp("home")


@pytest.fixture(scope="module")
def operate(home):
    companion.run([sys.executable, shutil.which("grcc"), "-o", home, *PATHS], home)
    return lambda name, *steps: companion.call(
        operating.operate, home / f"{name}.py", steps, home=home
    )


def level_db(seen, target, velocity=None):
    """The map's level near the target's present range, at its velocity or another."""
    column = np.argmin(abs(AXES.ranges - target.range_m - target.velocity_mps * seen["time"]))
    row = np.argmin(abs(AXES.velocities - (velocity or target.velocity_mps)))
    return 10 * np.log10(seen["map"][row, column - 3 : column + 4].max())


def ghost_db(seen):
    """The strongest ghost of the nearer object, against that object."""
    target = OBJECTS[0]
    return level_db(seen, target, WF.max_velocity - target.velocity_mps) - level_db(seen, target)


def assert_shows_the_scene(seen):
    crosstalk = AXES.peak(seen["map"])
    assert crosstalk.range_m == pytest.approx(0.1, abs=WF.range_resolution)
    assert crosstalk.velocity_mps == 0
    for target in OBJECTS:
        assert level_db(seen, target) - crosstalk.power_db == pytest.approx(target.power_db, abs=2)


def velocities(seen, status):
    return sorted(track.velocity_mps for track in seen["tracks"] if track.status == status)


def assert_tracks_the_scene(seen):
    assert velocities(seen, "confirmed") == pytest.approx([-20, 0, 50], abs=2)
    assert len(velocities(seen, "ghost")) >= 5


def test_every_example_is_run():
    on_radios = (companion.TESTS / "radio" / "qa_radio_examples.py").read_text()
    tested = {*globals(), *re.findall(r"^def (\w+)", on_radios, re.MULTILINE)}
    assert {f"test_{path.stem}" for path in PATHS} <= tested
    assert len(PATHS) >= 3


@pytest.mark.parametrize("path", PATHS, ids=lambda path: path.stem)
def test_opens_with_no_errors(path):
    flowgraph = companion.platform().make_flow_graph(str(path))
    flowgraph.rewrite()
    flowgraph.validate()
    assert flowgraph.get_error_messages() == []
    assert flowgraph.get_option("id") == path.stem


@pytest.mark.skipif(not shutil.which("xvfb-run"), reason="measuring blocks needs Xvfb")
def test_no_blocks_overlap(home):
    drawn = companion.call(companion.outlines, PATHS, home=home, wrapper=["xvfb-run", "-a"])
    for path, boxes in zip(PATHS, drawn, strict=True):
        assert all(0 <= left < right for left, _, right, _ in boxes.values()), path.name
        overlapping = [
            (first, second)
            for (first, a), (second, b) in itertools.combinations(boxes.items(), 2)
            if a[0] < b[2] and b[0] < a[2] and a[1] < b[3] and b[1] < a[3]
        ]
        assert overlapping == [], path.name


def test_link_loopback(operate):
    # In motion the receiver's image turns, and the SNR swings by 2 dB from burst to burst.
    still, noisier, faster = operate(
        "link_loopback",
        {"velocity": 0},
        {"noise_db": -10, "message": "Grüße"},
        {"velocity": 20, "message": "moving"},
    )
    assert bytes(still["packet"]["data"]) == b"Hello through an unbalanced radio"
    assert bytes(noisier["packet"]["data"]) == "Grüße".encode()
    assert still["packet"]["snr_db"] - noisier["packet"]["snr_db"] == pytest.approx(10, abs=1)
    assert faster["packet"]["cfo_hz"] == pytest.approx(-20 / WF.wavelength, rel=0.1)


def test_radar_loopback(operate):
    balanced = dict.fromkeys(["tx_amplitude", "tx_phase", "rx_amplitude", "rx_phase"], 0)
    first, cancelled, clean, skewed, noisy = operate(
        "radar_loopback",
        {},
        {"cancel_ghosts": True},
        {**balanced, "cancel_ghosts": False, "unequal_filters": False, "noise_db": -60},
        {"rx_phase": 20},
        {"noise_db": -20},
    )
    assert_shows_the_scene(first)
    assert ghost_db(first) == pytest.approx(-10, abs=2)
    assert_tracks_the_scene(first)
    assert_shows_the_scene(cancelled)
    assert ghost_db(cancelled) < -25
    assert_shows_the_scene(clean)
    assert ghost_db(clean) < -50
    assert ghost_db(skewed) == pytest.approx(20 * np.log10(np.tan(np.radians(20))), abs=1)
    floors = [friqir.radar.floor_db(seen["map"]) for seen in (first, noisy)]
    assert floors[1] - floors[0] == pytest.approx(10, abs=1)


def test_angle_radar(operate, home):  # the first compiles it
    objects, places = companion.call(watching.objects_at, home / "angle_radar.py", 20, home=home)
    found, true = (sorted((it.x_m, it.y_m) for it in some) for some in (objects, places))
    assert np.array(found) == pytest.approx(np.array(true), abs=0.7)


def test_breathing(operate, home):
    seen = companion.call(breathing_example.watch, home / "breathing.py", home=home)
    assert "20.0 breaths a minute" in seen["title"]
    assert seen["depth_mm"] == pytest.approx(4, rel=0.15)
    assert seen["walker_mps"] == pytest.approx(1.25, abs=0.25)


def test_bistatic_radar(operate, home):  # the first compiles it
    found = companion.call(watching.detections_at, home / "bistatic_radar.py", 3, home=home)
    direct, wall, *cars = sorted(found, key=lambda it: it.range_m)
    places = [direct.range_m, direct.velocity_mps, wall.range_m, wall.velocity_mps]
    assert places == pytest.approx([0, 0, 130, 0], abs=0.2)
    assert [it.power_db for it in (direct, wall, *cars)] == pytest.approx([-6, 0, -45, -60], abs=1)


def test_joint_radar_and_link(operate):
    (seen,) = operate("joint_radar_and_link", {"message": "seen and heard"})
    assert_shows_the_scene(seen)
    assert_tracks_the_scene(seen)
    assert ghost_db(seen) == pytest.approx(-10, abs=2)
    assert bytes(seen["packet"]["data"]) == b"seen and heard"
    assert seen["packet"]["snr_db"] == pytest.approx(21, abs=3)


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
