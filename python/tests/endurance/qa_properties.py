# SPDX-License-Identifier: GPL-3.0-or-later
"""What must hold for every valid waveform, with the newer parts of link and radar."""

import numpy as np
import pytest
from gnuradio.friqir import Imbalance, link, radar
from gnuradio.friqir.waveform import demodulate, modulate
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from friqir_qa import reference
from friqir_qa.common import assert_close, bursts_of, db, random_burst, waveforms

SEEDS = st.integers(0, 2**32)
PACKETS = st.lists(st.binary(max_size=200), min_size=1, max_size=3)
CANDIDATES = st.sampled_from([1, 2, 3, 8, 64])


@settings(max_examples=25)
@given(waveforms(least_pairs=16, least_symbols=16), CANDIDATES, PACKETS, st.integers(-60, 60))
def test_the_joint_receiver_gets_any_packets_at_any_gain(
    each_simd_path, wf, candidates, packets, gain_db
):
    wf = wf.replace(receiver="joint", papr_candidates=candidates)
    receiver, gain = link.Receiver(wf), 10 ** (gain_db / 20) * np.exp(1j * gain_db)
    heard = [receiver.receive(gain * burst) for burst in bursts_of(wf, packets)[0]]
    assert [packet.data for found in heard for packet in found] == packets


@settings(max_examples=25)
@given(
    waveforms(least_pairs=24, least_symbols=12),
    CANDIDATES,
    PACKETS,
    st.lists(st.integers(0, 9000), max_size=12),
    SEEDS,
)
def test_the_blind_joint_receiver_does_not_depend_on_the_chunks(
    wf, candidates, packets, cuts, seed
):
    assume(link.can_acquire(wf))
    wf, rng = wf.replace(receiver="joint", papr_candidates=candidates), np.random.default_rng(seed)
    bursts = [np.pad(burst, (rng.integers(300), 0)) for burst in bursts_of(wf, packets)[0]]
    stream = np.concatenate(bursts)
    stream = stream + 1e-3 * reference.gaussian(rng, len(stream))

    def receptions(pieces):
        receiver = link.StreamReceiver(wf)
        return [found for piece in pieces for found in receiver.push(piece)] + receiver.finish()

    whole = receptions([stream])
    assert [packet.data for found in whole for packet in found.packets] == packets
    assert receptions(np.split(stream, sorted(cuts))) == whole


@st.composite
def scenes(draw):
    """A waveform, a sent grid, and a unit echo of it so many cells away in range and velocity."""
    wf = draw(waveforms(least_pairs=24, least_symbols=40))
    rng = np.random.default_rng(draw(SEEDS))
    cells = rng.uniform(1, wf.subcarriers - 1), rng.choice([-1, 1]) * rng.uniform(8, 12)
    sent = random_burst(wf, rng)[1]
    return wf, sent, echo_of(sent, *cells), cells, 1e-3 * reference.gaussian(rng, *sent.shape)


def echo_of(sent, range_cells, velocity_cells):
    symbols, subcarriers = (np.arange(size) / size for size in sent.shape)
    turns = velocity_cells * symbols[:, None] + range_cells * (subcarriers - 0.5)
    return sent * np.exp(-2j * np.pi * turns)


@settings(max_examples=15)
@given(scenes(), st.sampled_from(["ordered-statistic", "cell-averaging"]), st.integers(1, 2))
def test_the_strongest_detection_is_the_echo(each_simd_path, scene, method, padding):
    wf, sent, echo, cells, noise = scene
    options = {"range_padding": padding, "velocity_padding": 3 - padding}
    power = radar.RangeDoppler(wf, remove_ridges=False, **options)(echo + noise, sent)
    found = radar.Detector(wf, method, reference_cells=16, **options)(power)
    best = max(found, key=lambda detection: detection.power_db)
    assert best.range_m / wf.range_resolution == pytest.approx(cells[0], abs=0.5)
    assert best.velocity_mps / wf.velocity_resolution == pytest.approx(cells[1], abs=0.5)


@settings(max_examples=15)
@given(scenes(), st.floats(0, 20), st.integers(1, 4))
def test_clutter_goes_and_what_moves_stays(each_simd_path, scene, range_cells, memory):
    wf, sent, echo, _, _ = scene
    remove, clutter = radar.ClutterRemover(wf, memory), 10 * echo_of(sent, range_cells, 0)
    assert_close(remove(clutter, sent) + sent, sent, 1e-3)
    build = radar.RangeDoppler(wf, remove_ridges=False)
    left, alone = build(remove(clutter + echo, sent), sent), build(echo, sent)
    assert left.argmax() == alone.argmax() or left.max() == pytest.approx(alone.max(), rel=0.05)
    assert db(left.max() / alone.max()) == pytest.approx(0, abs=1)


@settings(max_examples=8)
@given(scenes(), st.floats(0.02, 0.2), st.floats(0, 6.3))
def test_a_receivers_image_is_learnt_from_clutter(each_simd_path, scene, image, phase):
    wf, sent, _, cells, noise = scene
    assume(wf.rule != "iqir")  # there the ghost of what stands still is in its object's place
    imbalance, echo = Imbalance(1, image * np.exp(1j * phase)), echo_of(sent, cells[0] / 4, 0)
    cancel = radar.GhostCanceller(wf)
    for burst in range(3):
        received = demodulate(wf, imbalance.apply(modulate(wf, echo + np.roll(noise, burst, 0))))
        cleaned = cancel(received, sent)
    before, after = (np.mean(abs(grid - echo) ** 2) for grid in (received, cleaned))
    assert db(after / before) < -10


@settings(max_examples=15)
@given(scenes())
def test_a_balanced_radios_grids_pass_the_canceller_unchanged(scene):
    wf, sent, echo, _, noise = scene
    cancel = radar.GhostCanceller(wf, interval=1)
    for burst in range(3):
        received = (sent + echo * 1j**burst + np.roll(noise, burst, 0)).astype(np.complex64)
        np.testing.assert_array_equal(cancel(received, sent), received)


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
