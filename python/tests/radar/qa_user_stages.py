# SPDX-License-Identifier: GPL-3.0-or-later
"""Plain functions as stages: in a script and by a flag."""

import json
import pickle
from dataclasses import asdict, replace

import numpy as np
import pytest
from gnuradio import friqir
from gnuradio.friqir.radar import Cpi, Detection, RadarProcessor, RadarSettings, Track
from gnuradio.friqir.radar.user_stages import loaded

from friqir_qa.common import assert_close, friqir_json, small
from friqir_qa.common import friqir as command
from friqir_qa.scenes import BALANCED, echoes

WF = small(symbols=64)
RANGE, SPEED = 12 * WF.range_resolution, 10 * WF.velocity_resolution
CPI = Cpi(*next(echoes(WF, [(0.3, 0, 0), (RANGE, SPEED, -10)], 1, BALANCED)))
PLAIN = RadarProcessor(WF, RadarSettings(keep_phase=True))(CPI)
MOVES = (abs(PLAIN.spec.axes.velocities) > SPEED / 2)[:, None]
SCRIPT = """seen = []
def note(cube):
    seen.append(cube.values.shape)
def find(power):
    return [(seen[-1][-1] / 100, len(seen))]
def fail(cube):
    import numpy
    return numpy.linalg.inv(0 * cube.power)
"""


def frame_with(cpi=CPI, **stages):
    return RadarProcessor(WF, RadarSettings(stages=stages))(cpi)


def in_place(cube):
    cube.values[...] *= MOVES


def on_the_frame(frame):
    frame.cube = replace(frame.cube, values=frame.cube.values * MOVES)


@pytest.mark.parametrize("place", ["leakage", "after_clean", "map", "after_map"])
@pytest.mark.parametrize(
    "function",
    [
        in_place,
        lambda cube: replace(cube, values=cube.values * MOVES),
        lambda c: c.values.astype(complex) * MOVES,
        lambda cube: cube.values[0] * MOVES,
        lambda cube, power=2: abs(cube.values) ** power * MOVES,
        lambda power: power * MOVES,
    ],
)
def test_a_changed_cube_or_map_reaches_the_detector(place, function):
    frame = frame_with(**{place: function})
    assert_close(frame.power, PLAIN.power * MOVES)
    assert frame.power.dtype == np.float32
    assert len(PLAIN.detections) == 2
    assert frame.detections[0].range_m == pytest.approx(RANGE, 0.01)


def test_functions_run_in_order_and_one_that_only_looks_changes_nothing():
    seen = []
    frame = frame_with(after_map=[on_the_frame, lambda power: 2 * power, seen.append])
    assert_close(frame.power, 2 * PLAIN.power * MOVES)
    assert_close(seen[0].power, PLAIN.power * MOVES)


def test_a_stand_in_switches_ours_off_and_a_follower_does_not():
    def halved(place):
        chosen = RadarSettings(remove_clutter=True, stages={place: lambda cpi: cpi.received / 2})
        return RadarProcessor(WF, chosen)(CPI)

    assert_close(halved("clean").power, PLAIN.power / 4)
    assert halved("after_clean").power.max() == pytest.approx(0.1 / 4, 0.01)
    assert halved("clean").cube is None
    assert (frame_with(map=lambda cpi: np.ones((64, 64))).power == 1).all()


@pytest.mark.parametrize(
    "find",
    [
        lambda cube: [(RANGE, np.float32(SPEED))],
        lambda cube: np.array([[RANGE, SPEED]]),
        lambda spec, power: [spec.axes.peak(power * MOVES)],
        lambda cube: (Detection(RANGE, SPEED, np.float32(-10), 60),),
    ],
)
def test_detections_of_any_form_reach_the_tracker(find):
    frame = frame_with(detect=find)
    (found,), (track,) = frame.detections, frame.tracks
    assert (track.range_m, track.velocity_mps) == pytest.approx((RANGE, SPEED))
    assert found.power_db == pytest.approx(-10, abs=0.1)
    assert found.snr_db == pytest.approx(PLAIN.detections[1].snr_db, abs=1.5)
    assert json.loads(json.dumps(asdict(found))) == asdict(found)


def test_lists_can_be_thinned_or_made():
    def track(detections):
        return [Track(7, it.range_m, 0, "confirmed", 0) for it in detections]

    frame = frame_with(after_detect=lambda detections: detections[1:], track=track)
    assert frame.tracks == [Track(7, PLAIN.detections[1].range_m, 0, "confirmed", 0)]
    assert frame_with(detect=lambda cube: []).detections == []


def test_an_arrays_angles_can_be_given_and_reach_the_tracker():
    def frame_of(**stages):
        chosen = RadarSettings(array_spacing=WF.wavelength / 2, stages=stages)
        return RadarProcessor(WF, chosen)(replace(CPI, received=[CPI.received[0]] * 3))

    def tilt(cube):
        return cube.values * np.array([1, 1j, -1])[:, None, None]

    assert frame_of(after_map=tilt).detections[1].angle_deg == pytest.approx(30, abs=0.1)
    frame = frame_of(angle=lambda detections: np.array([-5, 20]))
    assert [track.angle_deg for track in frame.tracks] == pytest.approx([-5, 20])
    with pytest.raises(friqir.InputError, match=r"there are 2 detections.* an angle in degrees"):
        frame_of(angle=lambda cube: [10])
    with pytest.raises(friqir.InputError, match=r"after_angle .* radar.ArrayDetection"):
        frame_of(after_angle=lambda cube: PLAIN.detections)


@pytest.mark.parametrize(
    ("stages", "message"),
    [
        ({"cfar": in_place}, "a place in stages is 'cfar', and must be one of .*detect"),
        ({"angle": in_place}, "angle needs array_spacing"),
        ({"objects": lambda tracks: tracks}, "must return a list of radar.RadarObject"),
        ({"map": 3}, r"stages\['map'\] is 3"),
        ({"map": lambda: 0}, r"stage map \(<lambda>\) must take the cube"),
        ({"map": lambda cube, gain: 0}, "with no default is 'gain', and must be one of frame"),
        ({"detect": lambda cube, detections: 0}, "takes detections, of which there are none yet"),
        ({"detect": in_place}, r"detect \(in_place\) returned nothing, .* radar.Detection"),
        ({"detect": lambda cube: cube.power}, "detect .* must return a list of radar.Detection"),
        ({"detect": lambda cube: [(1e6, 0)]}, "outside the map"),
        ({"detect": lambda cube: [Detection(np.nan, 0, 0, 0)]}, "range_m is nan"),
        ({"after_detect": lambda cube: cube.power > 1}, "returned bool values"),
        ({"after_map": lambda cube: PLAIN.detections}, r"after_map .* returned \[Detection"),
        ({"after_map": lambda cube: cube.values[:, 1:]}, r"\(1, 63, 64\), .* \(64, 64\)"),
        ({"after_map": lambda cube: cube.values[[0, 0]]}, "returned 2 antennas"),
        ({"after_map": lambda power: np.log10(power)}, "linear, not in dB"),
        ({"after_track": lambda detections: detections}, "must return a list of radar.Track"),
        ({"clean": lambda cpi: cpi.received[..., 1:]}, "clean .* must return a Cpi"),
        ({"map": lambda cpi: PLAIN.power, "detect": in_place}, "stand-in for map gave none"),
        ({"map": "missing.py:f"}, "cannot read missing.py"),
        ({"map": "numpy:missing"}, "numpy has no function named missing"),
        ({"map": "my.py"}, "like my.py:find"),
    ],
)
def test_what_does_not_fit_is_refused_by_name(stages, message):
    with pytest.raises(friqir.InputError, match=message):
        frame_with(**stages)


def test_nan_spoils_its_burst():
    with pytest.raises(friqir.SpoiledBurst, match=r"after_map .* NaN"):
        frame_with(after_map=lambda cube: cube.values * np.nan)


def test_a_module_that_fails_to_load_gives_its_line(tmp_path, monkeypatch):
    (tmp_path / "faulty.py").write_text("\n1 / 0")
    monkeypatch.syspath_prepend(tmp_path)
    for name in "faulty:find", f"{tmp_path}/faulty.py:find":
        with pytest.raises(friqir.InputError, match=r"ZeroDivisionError at .*faulty.py:2"):
            frame_with(detect=name)


def test_a_pickle_carries_the_file_and_starts_it_afresh(tmp_path):
    (path := tmp_path / "my.py").write_text(SCRIPT)
    stages = loaded({"after_map": f"{path}:note", "detect": f"{path}:find"})
    path.unlink()
    assert [frame_with(**stages).detections[0].velocity_mps for _ in range(2)] == [1, 2]
    assert frame_with(**pickle.loads(pickle.dumps(stages))).detections[0].velocity_mps == 1


def test_sense_runs_a_files_functions_and_names_the_line_that_fails(tmp_path):
    (tmp_path / "my.py").write_text(SCRIPT)
    np.tile(friqir.waveform.modulate(WF, CPI.sent), 2).tofile(tmp_path / "x.cf32")
    sense = "sense --tx x.cf32 --rx x.cf32 --subcarriers 64 --cp-len 24 --symbols 64 --stage"
    own = "after-map=my.py:note", "--stage", "detect=my.py:find"
    bursts = friqir_json(*sense.split(), *own, cwd=tmp_path)["bursts"]
    found = [(it["range_m"], it["velocity_mps"]) for one in bursts for it in one["detections"]]
    assert found == [(0.64, 1), (0.64, 2)]
    message = command(*sense.split(), "map=my.py:fail", cwd=tmp_path, status=2).stderr
    assert "map (my.py:fail) raised LinAlgError at my.py:8: Singular matrix" in message


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
