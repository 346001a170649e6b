# SPDX-License-Identifier: GPL-3.0-or-later
"""The angle stage, calibration and the virtual array, on bursts from a plain NumPy model."""

import json
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from gnuradio.friqir import Imbalance, InputError
from gnuradio.friqir.radar import (
    AngleFinder,
    Calibration,
    Detection,
    RadarCube,
    RadarProcessor,
    RadarSettings,
    floor_db,
)
from gnuradio.friqir.radar.alignment import find_delay
from gnuradio.friqir.radar.angle.finder import snapshots_at
from gnuradio.friqir.recording import load_calibration, save_calibration, write_recording

from friqir_qa import plain_array
from friqir_qa.common import friqir, refusal, small
from friqir_qa.plain_array import Echo, found_at, q_branch

WF = small(subcarriers=128, cp_len=96, symbols=64)
MIMO = WF.replace(tx_antennas=2)
HALF = WF.wavelength / 2
CROSSTALK = Echo(0.3, 0, 0, 0)
OBJECTS = [Echo(8.3, 9.4, -20, -35), Echo(17.6, -22.2, -25, 12), Echo(25.1, 25.7, -28, 50)]
ERRORS = [(1.1, 14), (0.85, 8), (1.2, -3), (0.95, -15)]  # of gain, and of phase in degrees
MODELS = ["q_branch", "i_branch", "both_branches", "plain_image"]
CABLES = [1, 0.7j, -1.3, 0.9 - 0.5j]
PAPER_TX = [Imbalance.paper_transmitter().apply]


def with_gains(gains):
    return [lambda x, gain=gain: gain * x for gain in gains]


def bursts(*arguments, **options):
    return [cpi for cpi, _ in plain_array.bursts(*arguments, **options)]


def chain_of(wf=WF, calibration=None, **settings):
    return RadarProcessor(wf, RadarSettings(**{"array_spacing": HALF} | settings), calibration)


def angles(frame, echo):
    return sorted(one.angle_deg for one in found_at(frame.spec.wf, frame.detections, echo))


def assert_placed(frame, echoes=OBJECTS, within=1):
    for echo in echoes:
        assert angles(frame, echo) == pytest.approx([echo.angle_deg], abs=within)


@pytest.mark.parametrize(
    ("rule", "model"), [*product(["friqir", "iqir"], MODELS), ("standard", "q_branch")]
)
def test_three_objects_on_four_receivers_of_different_imbalance(rng, rule, model):
    wf, receivers = WF.replace(rule=rule), [getattr(plain_array, model)(*one) for one in ERRORS]
    (cpi,) = bursts(wf, [CROSSTALK, *OBJECTS], receivers, rng, transmitters=PAPER_TX)
    # In standard OFDM the images are a floor, which hides both the objects and the imbalance.
    chain = chain_of(wf, cancel_ghosts=rule == "standard", angle_method="music")
    chain.cleaning.prime([cpi])
    assert_placed(chain(cpi))
    assert chain.angles.warnings == []


@pytest.mark.parametrize("velocity", [0, 1.7])
def test_objects_that_hardly_move_are_placed_as_well(rng, velocity):
    slow = [echo._replace(velocity=velocity) for echo in OBJECTS]  # on the cross-talk's ridge
    receivers = [q_branch(*one) for one in ERRORS]
    (cpi,) = bursts(WF, [CROSSTALK, *slow], receivers, rng, 1, -50, [q_branch(1.1, 8)])
    assert_placed(chain_of()(cpi), slow, within=0.5)


def test_opposite_velocities_between_two_cells_get_mirrored_ones():
    spec = RadarSettings().spec(WF)
    rows = np.broadcast_to(np.arange(-32, 32)[:, None], (2, 64, 128)) * (np.arange(128) == 0)
    halves = [Detection(0, (n + 0.5) * WF.velocity_resolution, 0, 0) for n in range(-30, 30)]
    found = snapshots_at(RadarCube(rows, spec), halves)
    assert np.array_equal(found, -found[::-1])


def test_the_transmitters_branches_count_too(rng):
    receivers, senders = [q_branch(1.1, 6), q_branch(0.9, -4)], [q_branch(1, -9), q_branch(1.2, 12)]
    (cpi,) = bursts(MIMO, [CROSSTALK, *OBJECTS], receivers, rng, transmitters=senders)
    assert_placed(chain_of(MIMO)(cpi), within=0.4)
    frame = chain_of(MIMO, array_spacing=None)(cpi)
    (plain,) = found_at(MIMO, AngleFinder(HALF)(frame.cube, frame.detections), OBJECTS[2])
    assert abs(plain.angle_deg - OBJECTS[2].angle_deg) > 1.5


@pytest.mark.parametrize(("receivers", "spacing"), [(2, HALF), (1, None)])
def test_an_echo_from_beyond_a_transmitters_share_is_left_out_and_said(rng, receivers, spacing):
    # The first transmitter is balanced, so near echoes' ghosts lack it as a far echo does.
    hardware = [q_branch(*one) for one in ERRORS[:receivers]], rng
    senders = [q_branch(1, 0), q_branch(1.2, 12)]
    far, chain = Echo(MIMO.tx_delay + 32, 14, -15, 20), chain_of(MIMO, array_spacing=spacing)
    near = chain(*bursts(MIMO, OBJECTS, *hardware, transmitters=senders))
    assert chain.angles.warnings == []
    frame = chain(*bursts(MIMO, [*OBJECTS, far], *hardware, transmitters=senders), until="angle")
    for one in near, frame:
        assert all(found_at(MIMO, one.detections, echo) for echo in OBJECTS)
        assert max(found.range_m for found in one.detections) < 27 * MIMO.range_resolution
    assert chain.angles.far_echoes >= 2  # it and its ghost
    assert "beyond 7.195 m" in chain.angles.warnings[0]


def test_without_the_branches_gains_those_objects_would_be_misplaced(rng):
    (cpi,) = bursts(WF, OBJECTS, [q_branch(*one) for one in ERRORS], rng)
    frame = chain_of(array_spacing=None)(cpi)
    (plain,) = found_at(WF, AngleFinder(HALF)(frame.cube, frame.detections), OBJECTS[2])
    assert abs(plain.angle_deg - OBJECTS[2].angle_deg) > 2


@pytest.mark.parametrize("settings", [{"range_padding": 3, "velocity_padding": 2}, {"delay": 2.5}])
def test_the_snapshot_is_taken_at_the_peak_of_any_map(rng, settings):
    late = [echo._replace(range=echo.range + settings.get("delay", 0)) for echo in OBJECTS]
    (cpi,) = bursts(WF, late, [q_branch(*one) for one in ERRORS], rng)
    assert_placed(chain_of(range_cells=32, window="hann", **settings)(cpi))


def test_refined_detections_have_the_errors_of_a_map_with_no_window(rng):
    echo = OBJECTS[1]
    (cpi,) = bursts(WF, [echo], with_gains([1] * 4), rng, noise_db=-15)
    (found,) = chain_of(refine=True)(cpi).detections
    snr = 10 ** ((echo.level_db + 15) / 10) * WF.symbols * WF.subcarriers
    bound = np.degrees(np.sqrt(6 / (4 * 15 * snr)) / np.pi / np.cos(np.radians(echo.angle_deg)))
    assert found.angle_error_deg == pytest.approx(bound, rel=0.2)
    assert found.angle_deg == pytest.approx(echo.angle_deg, abs=3 * bound)


def test_an_empty_scene_has_no_angles_and_no_warnings(rng):
    chain = chain_of(angle_method="music")
    assert chain(*bursts(WF, [], with_gains([1] * 4), rng)).detections == []
    assert chain.angles.warnings == []


def test_the_wavelength_is_that_of_the_tuning(rng):
    (cpi,) = bursts(WF, OBJECTS, with_gains([1] * 4), rng, spacing=0.4)
    assert_placed(chain_of()(replace(cpi, carrier_freq=0.8 * WF.carrier_freq)))


def test_two_by_two_resolves_what_one_by_two_cannot_and_keeps_the_floor(rng):
    pair = [Echo(12.2, 9.3, -10, -14), Echo(12.2, 9.3, -11, 16)]
    senders = [plain_array.both_branches(1.15, 9), plain_array.both_branches(0.9, -12)]
    receivers = [plain_array.both_branches(*one) for one in ERRORS[:2]]

    def frame_of(wf, receivers, senders):
        wf = wf.replace(
            symbols=256
        )  # so that main lobes and their ridges are a small part of a map
        (cpi,) = bursts(wf, [CROSSTALK, *pair], receivers, rng, noise_db=-50, transmitters=senders)
        return chain_of(wf, angle_method="music")(cpi)

    assert len(angles(frame_of(WF, receivers, senders[:1]), pair[0])) == 1
    frame = frame_of(MIMO, receivers, senders)
    assert angles(frame, pair[0]) == pytest.approx([-14, 16], abs=1)
    ideal = floor_db(frame_of(MIMO, with_gains([1, 1]), []).power)
    assert floor_db(frame.power) == pytest.approx(ideal, abs=1)
    assert floor_db(frame_of(MIMO.replace(rule="standard"), receivers, senders).power) > ideal + 20


@pytest.mark.parametrize(("wf", "gains"), [(WF, CABLES), (MIMO, CABLES[:2])])
def test_a_reflector_at_rest_calibrates_under_clutter_removal(tmp_path, rng, wf, gains):
    hardware = {"transmitters": with_gains([1, -0.8j][: wf.tx_antennas])}
    scene = [CROSSTALK, Echo(33.2, 0, -22, 20), Echo(20, 0, -10, -60), *OBJECTS]
    first, second = bursts(wf, scene, with_gains(gains), rng, 2, **hardware)
    uncalibrated = chain_of(wf, remove_clutter=True)
    uncalibrated(first)
    assert "plane wave" in uncalibrated.angles.warnings[0]

    place = {"reflector_angle": 20, "reflector_range": 33 * wf.range_resolution}
    chain = chain_of(wf, remove_clutter=True, **place)
    assert_placed(chain(first))
    save_calibration(tmp_path / "array.json", chain.calibration)
    stored = load_calibration(tmp_path / "array.json")
    assert stored == chain.calibration
    assert len(stored.gains) == 4

    later = chain_of(wf, stored, learn_interval=0)
    assert_placed(later(second))
    assert later.angles.warnings == []
    later.retune(wf.carrier_freq * 0.99)
    assert not later.calibration.gains
    assert "retune" in later.angles.warnings[0]


def test_every_antennas_imbalance_is_primed_saved_and_loaded(tmp_path, rng):
    cpis = bursts(WF, [CROSSTALK, *OBJECTS], [q_branch(*one) for one in ERRORS[:3]], rng, 2)
    chain = chain_of(cancel_ghosts=True)
    chain.cleaning.prime(cpis)
    save_calibration(tmp_path / "c.json", chain.calibration)
    stored = load_calibration(tmp_path / "c.json")
    for antenna, (gain, phase) in zip(stored.antennas, ERRORS[:3], strict=True):
        q = gain * np.exp(1j * np.radians(phase))
        assert antenna.images(0)[0] == pytest.approx((1 - q) / (1 + q), abs=5e-3)
    frame = chain_of(calibration=stored, learn_interval=0)(cpis[0])
    assert len(frame.detections) == 4
    assert_placed(frame)


@pytest.mark.parametrize(
    ("wf", "gains", "senders", "words"),
    [
        (WF, [1, 1, 0, 1], [1], "receive channel 2"),
        (WF, [0, 1, 1, 1], [1], "receive channel 0"),
        (WF, [1, 0], [1], "receive channel 1"),
        (MIMO, [1, 1], [1, 0], "transmit antenna 1"),
    ],
)
def test_a_dead_channel_is_named_and_splits_nothing(rng, wf, gains, senders, words):
    (cpi,) = bursts(wf, OBJECTS, with_gains(gains), rng, transmitters=with_gains(senders))
    chain = chain_of(wf, angle_method="music")
    detections = chain(cpi).detections
    assert len(detections) == 3
    assert all(one.angle_error_deg > 3 for one in detections)
    (warning,) = chain.angles.warnings
    assert words in warning


@pytest.mark.parametrize(
    ("order", "spacing"), [([0, 2, 1, 3], HALF), ([0, 1, 2, 3], HALF / 10), ([0, 1], HALF / 10)]
)
def test_a_wrong_order_or_spacing_is_said_though_an_echo_at_broadside_fits(rng, order, spacing):
    (cpi,) = bursts(WF, [*OBJECTS, Echo(33, 5, -15, 0)], with_gains([1] * 4), rng)
    chain = chain_of(array_spacing=spacing)
    chain(replace(cpi, received=cpi.received[order]))
    assert "check array_spacing and the channels' order" in chain.angles.warnings[0]


def test_clutter_of_several_waves_casts_no_doubt_on_an_array_whose_mover_fits(rng):
    clutter = [Echo(place, 0, -20, angle) for place in (20, 35) for angle in (-30, 25)]
    chain = chain_of()
    assert_placed(chain(*bursts(WF, [OBJECTS[0], *clutter], with_gains([1] * 4), rng)), OBJECTS[:1])
    assert chain.angles.warnings == []


def test_wide_spacing_is_said_to_be_ambiguous():
    assert "beyond 30.0 degrees" in chain_of(array_spacing=2 * HALF).angles.warnings[0]
    assert chain_of(array_spacing=1.01 * HALF).angles.warnings == []


def calibration_of(receivers, **fields):
    one = Calibration(WF.carrier_freq, WF.sample_rate)
    return replace(one, others=[one] * (receivers - 1), **fields)


@pytest.mark.parametrize(
    ("receivers", "settings", "words"),
    [
        (1, {}, "array_spacing needs 2 or more channels"),
        (2, {"array_spacing": 0}, "array_spacing is 0"),
        (2, {"array_spacing": 1000 * HALF}, "metres; half a wavelength is"),
        (2, {"angle_method": "capon"}, "angle_method is"),
        (2, {"reflector_angle": 91}, "reflector_angle is 91"),
        (2, {"reflector_range": 3}, "needs reflector_angle"),
        (2, {"reflector_angle": 0, "reflector_range": 1e9}, "reflector_range is"),
        (2, {"reflector_angle": 0, "array_spacing": None}, "needs array_spacing"),
        (2, {"calibration": calibration_of(1)}, "for 1 receive channels, not 2"),
        (1, {"calibration": calibration_of(2), "array_spacing": None}, "channels, not 1"),
        (2, {"calibration": calibration_of(2, gains=[1] * 4, array_spacing=HALF)}, "2 tx_antennas"),
        (
            2,
            {"calibration": calibration_of(2, gains=[1, 1], array_spacing=1)},
            "array_spacing of 1",
        ),
    ],
)
def test_arrays_that_do_not_fit_are_refused_by_name(rng, receivers, settings, words):
    (cpi,) = bursts(WF, [], with_gains([1] * receivers), rng)
    with pytest.raises(InputError, match=words):
        chain_of(**settings)(cpi)


def test_the_command_calibrates_on_one_recording_and_places_objects_in_another(tmp_path, rng):
    def record(name, echoes):
        with (
            write_recording(tmp_path / f"{name}-tx", MIMO, channels=2) as sent,
            write_recording(tmp_path / f"{name}-rx", MIMO, channels=2) as heard,
        ):
            for cpi, samples in plain_array.bursts(MIMO, echoes, with_gains(CABLES[:2]), rng):
                sent.add_burst(samples)
                heard.add_burst(cpi.received)
        return "sense", "--tx", f"{name}-tx", "--rx", f"{name}-rx", "--array-spacing", HALF

    calibrating = *record("reflector", [CROSSTALK, Echo(15, 0, -20, -10)]), "--reflector-angle", -10
    saving = "--save-calibration", "array.json"
    missed = friqir(*calibrating, "--reflector-range", 4, *saving, cwd=tmp_path, status=1)
    assert "no reflector" in missed.stderr
    assert not (tmp_path / "array.json").exists()
    assert "took the echo at 2.2 m" in friqir(*calibrating, *saving, cwd=tmp_path).stderr

    sensing = *record("scene", OBJECTS), "--calibration", "array.json"
    result = friqir(*sensing, "--json", "--detections", "found.csv", cwd=tmp_path)
    found = [one["angle_deg"] for one in json.loads(result.stdout)["bursts"][0]["detections"]]
    assert found == pytest.approx([echo.angle_deg for echo in OBJECTS], abs=1)
    table = np.genfromtxt(tmp_path / "found.csv", delimiter=",", names=True)
    assert table["angle_deg"] == pytest.approx(found)
    assert "calibrate the array again" in refusal(*sensing, "--carrier-freq", 76e9, cwd=tmp_path)


@pytest.mark.parametrize("stronger", [[1, 0], [0.5, 1]])
def test_a_burst_is_found_where_its_first_antenna_starts(rng, stronger):
    hardware = with_gains([1]), rng, 1, -40, with_gains(stronger)
    ((cpi, samples),) = plain_array.bursts(MIMO, [CROSSTALK._replace(range=0)], *hardware)
    assert find_delay(MIMO, samples[0], np.pad(cpi.received[0], (70, 0))).start == 70


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
