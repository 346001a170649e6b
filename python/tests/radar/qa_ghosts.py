# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio.friqir import Imbalance, InputError, SpoiledBurst, Target, Waveform, _kernels
from gnuradio.friqir.channel import PAPER_SCENE
from gnuradio.friqir.radar import Calibration, GhostCanceller

from friqir_qa.common import assert_close, small
from friqir_qa.scenes import BALANCED, PAPER_RADIO, Levels, echoes

WF = Waveform(subcarriers=256, cp_len=200, symbols=128)
CROSS_TALK, CAR = Target(0.1), Target(12, 200, -6)
SELECTIVE = (
    Imbalance.from_mismatch(0.05, 4, [1, 0.08, -0.03], [0.95, 0.15, 0.02]),
    Imbalance.from_mismatch(-0.1, 8, [1, -0.1, 0.05], [1, 0.1]),
)
NOISE_PEAK_DB = 13  # over the median, in the few cells that are read


def last_levels(canceller, wf, targets, count=2, radio=PAPER_RADIO, first=0, **options):
    """The last burst's, before and after."""
    for received, sent in echoes(wf, targets, count, radio, first=first, **options):
        cleaned = canceller(received, sent)
    return [Levels(wf, grid, sent, first + count - 1, radio) for grid in (received, cleaned)]


def assert_no_ghosts(levels, targets):
    for target in targets:
        assert levels.of_ghosts(target) < max(levels.of(target) - 50, levels.floor + NOISE_PEAK_DB)


def test_the_kernel_equals_its_formula(rng, each_simd_path):
    r, s = rng.standard_normal((2, 5, 2 * 38), np.float32).view(np.complex64)
    a, b, leak = rng.standard_normal((3, 2 * 38), np.float32).view(np.complex64)
    s, leak = s / abs(s), leak / abs(leak) / 2
    s[:, 7] = 0
    mirror = -np.arange(38) % 38
    ratio = np.where(s == 0, 1, s / (s + leak * s[:, mirror].conj()))
    expected = (a * r + b * r[:, mirror].conj()) * ratio
    assert_close(_kernels.undo_imbalance(r, s, a, b, leak), expected)


def test_the_papers_scene_loses_its_ghosts_and_keeps_its_objects():
    wf = Waveform.preset("paper")
    before, after = last_levels(GhostCanceller(wf), wf, PAPER_SCENE)
    assert_no_ghosts(after, PAPER_SCENE)
    for target in PAPER_SCENE[1:]:
        assert before.of_ghosts(target) - before.of(target) == pytest.approx(-10, abs=2)
        assert after.of(target) == pytest.approx(before.of(target), abs=0.2)


@pytest.mark.parametrize("radio", [PAPER_RADIO, SELECTIVE], ids=["paper", "selective"])
@pytest.mark.parametrize(
    "changes", [{}, {"rule": "iqir"}, {"guard": 24, "null_dc": True, "edge_carriers": "rotating"}]
)
def test_a_strong_objects_ghosts_end_over_60_db_down(changes, radio):
    wf = WF.replace(**changes)
    before, after = last_levels(GhostCanceller(wf), wf, [CAR], radio=radio)
    assert before.of_ghosts(CAR) > before.of(CAR) - 20
    assert after.of_ghosts(CAR) < after.of(CAR) - 60


@pytest.mark.parametrize("radio", [PAPER_RADIO, SELECTIVE], ids=["paper", "selective"])
def test_the_calibration_is_the_radios_true_imbalance(radio):
    canceller = GhostCanceller(WF)
    last_levels(canceller, WF, [CROSS_TALK, CAR], radio=radio)
    (tx, rx), f = radio, np.linspace(-0.3, 0.3, 25)
    receiver, transmitter = canceller.calibration.images(f)
    assert abs(receiver - rx.response(f)[1] / rx.response(-f)[0].conj()).max() < 5e-3
    assert abs(transmitter - tx.response(f)[1] / tx.response(f)[0]).max() < 5e-3


def test_standard_ofdm_gets_back_its_floor():
    wf = WF.replace(rule="standard")
    before, after = last_levels(GhostCanceller(wf), wf, [CROSS_TALK, CAR])
    noise_only = Levels(wf, *next(echoes(wf, [], 1))).floor
    assert before.floor > noise_only + 15
    assert after.floor < noise_only + 1


def test_a_static_scene_is_cleaned_and_the_first_object_to_move_parts_the_two_sides():
    canceller = GhostCanceller(WF, interval=2)
    assert_no_ghosts(last_levels(canceller, WF, [CROSS_TALK])[1], [CROSS_TALK])
    _, after = last_levels(canceller, WF, [CROSS_TALK, CAR], 3, first=2)
    assert_no_ghosts(after, [CROSS_TALK, CAR])


@pytest.mark.parametrize(("snr_db", "count"), [(40, 2), (0, 12)])
def test_a_lone_ghost_goes_once_it_has_stayed_with_its_object(snr_db, count):
    radio = Imbalance(), Imbalance(1, 0.3)
    canceller = GhostCanceller(WF, interval=2)
    assert_no_ghosts(last_levels(canceller, WF, [CAR], count, radio, snr_db=snr_db)[1], [CAR])


def test_it_follows_a_radio_that_changes():
    canceller = GhostCanceller(WF, interval=2)
    last_levels(canceller, WF, [CAR])
    assert_no_ghosts(last_levels(canceller, WF, [CAR], 3, SELECTIVE, first=2)[1], [CAR])


def impostors():
    """Real objects that start just where a ghost of the car would be."""
    v = CAR.velocity_mps
    speeds = -v, v - WF.max_velocity, WF.max_velocity - v
    return [Target(CAR.range_m, speed, CAR.power_db - 12) for speed in speeds]


@pytest.mark.parametrize("others", [[], [CROSS_TALK], *([one] for one in impostors())])
@pytest.mark.parametrize("snr_db", [0, 40])
def test_a_balanced_radio_is_left_exactly_as_it_is(others, snr_db):
    canceller = GhostCanceller(WF, interval=1)
    for received, sent in echoes(WF, [CAR, *others], 4, BALANCED, snr_db):
        assert np.array_equal(canceller(received, sent), received)


@pytest.mark.parametrize("impostor", impostors())
def test_an_object_in_a_ghosts_place_keeps_its_power(impostor):
    scene = [CROSS_TALK, CAR, impostor]
    _, after = last_levels(GhostCanceller(WF), WF, scene, 3)
    rx = PAPER_RADIO[1]
    matched = Imbalance(), Imbalance(1, 0, rx.i_taps, rx.i_taps, rx.delay)
    ideal = Levels(WF, *next(echoes(WF, scene, 1, matched, first=2)), 2)
    contrasts = [levels.of(impostor) - levels.of(CROSS_TALK) for levels in (after, ideal)]
    assert contrasts[0] == pytest.approx(contrasts[1], abs=0.3)
    assert_no_ghosts(after, [CROSS_TALK])


@pytest.mark.parametrize(
    ("scene", "radio", "is_believed"),
    [([CAR], PAPER_RADIO, True), ([CROSS_TALK], PAPER_RADIO, True)]
    + [([CAR, impostor], BALANCED, False) for impostor in impostors()],
)
def test_a_burst_alone_is_believed_only_if_no_object_could_be_the_cause(scene, radio, is_believed):
    canceller = GhostCanceller(WF)
    canceller.prime(echoes(WF, scene, 1, radio))
    assert canceller.calibration.series.any() == is_believed


def test_a_calibration_serves_another_waveform_until_a_retune():
    learner = GhostCanceller(WF)
    last_levels(learner, WF, [CROSS_TALK, CAR])
    wf, newcomer = WF.replace(subcarriers=512, symbols=64), Target(20, -300)
    canceller = GhostCanceller(wf, learner.calibration, interval=0)
    canceller.retune(wf.carrier_freq + 1)
    assert_no_ghosts(last_levels(canceller, wf, [newcomer], 1)[1], [newcomer])

    canceller.retune(76e9)
    before, after = last_levels(canceller, wf, [newcomer])
    assert np.array_equal(before.map, after.map)
    with pytest.raises(InputError, match="carrier_freq of 77000000000, not 76000000000"):
        GhostCanceller(WF.replace(carrier_freq=76e9), learner.calibration)


@pytest.mark.parametrize("gain", [1e-9, 1e9])
def test_the_gain_does_not_matter(gain):
    canceller = GhostCanceller(WF)
    for received, sent in echoes(WF, [CAR], 2):
        cleaned = canceller(received * gain, sent) / gain
    assert_no_ghosts(Levels(WF, cleaned, sent, 1), [CAR])


@pytest.mark.parametrize(("value", "reason"), [(np.nan, "NaN"), (np.inf, "NaN"), (0, "gap")])
def test_a_spoiled_burst_teaches_nothing(value, reason):
    canceller = GhostCanceller(WF)
    first, (received, sent), third = echoes(WF, [CAR], 3)
    canceller(*first)
    received[50] = value
    with pytest.raises(SpoiledBurst, match=reason):
        canceller(received, sent)
    assert_no_ghosts(Levels(WF, canceller(*third), third[1], 2), [CAR])


@pytest.mark.parametrize("shape", [(4, 3), (6, 5), (64, 32)])
def test_the_smallest_waveforms_and_mere_noise_do_no_harm(shape, rng):
    wf = small(subcarriers=shape[0], symbols=shape[1], preamble_symbols=2, pilots=2)
    canceller = GhostCanceller(wf, interval=1)
    for received, sent in echoes(wf, [], 5, BALANCED):
        assert np.array_equal(canceller(received, sent), received)


@pytest.mark.parametrize("receiver", [[np.nan], [1] * 18, "0.1", [1e4]])
def test_a_wrong_series_is_refused(receiver):
    with pytest.raises(InputError, match="receiver is"):
        Calibration(1e9, 1e6, receiver)


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
