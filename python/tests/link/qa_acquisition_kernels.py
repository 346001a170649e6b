# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio.friqir import Waveform, _kernels, link
from gnuradio.friqir.link.sync.sample_history import SampleHistory
from hypothesis import given, settings
from hypothesis import strategies as st

from friqir_qa.common import assert_close, bursts_of, one_packet_a_burst
from friqir_qa.grids import gaussian

on_each_path = pytest.mark.usefixtures("each_simd_path")


def spoiled_and_clean(rng, count):
    clean = gaussian(rng, count) + np.complex64(0.4j)
    spoiled = clean.copy()
    spoiled[[1, 5, -1]], clean[[1, 5, -1]] = [np.nan, 1j * np.inf, 1e20], 0
    return spoiled, clean


@on_each_path
@pytest.mark.parametrize(("length", "added", "most"), [(7, 3, 0), (130, 2, 33), (2304, 1, 576)])
def test_the_score_is_a_correlation_of_neighbouring_bins(rng, length, added, most):
    products, hop, span = gaussian(rng, 2 * length), length // 2, added * length
    spoiled, clean = spoiled_and_clean(rng, span + 5 * hop)
    periods = np.array([clean[w * hop :][:span] for w in range(6)]).reshape(6, added, length)
    spectra = np.fft.fft(periods - periods.mean(axis=2, keepdims=True), 2 * length)
    # The phase at DC is that of a rounding error, so no shift may weigh it.
    products[: most + 1] = products[-most - 2 :] = 0
    matcher = _kernels.PreambleMatcher(gaussian(rng, length), products, added, most)
    shifts, scores = np.arange(-most, most + 1), []
    for weight, spectrum in (1, spectra), (0.8, np.fft.fft(np.fft.ifft(spectra).conj())):
        phases = np.exp(1j * np.angle(spectrum))
        got = (phases * np.roll(phases, -2, axis=2).conj()).sum(axis=1)
        sums = [np.roll(got, -shift, axis=1) @ products.conj() for shift in shifts]
        scores.append(weight * np.abs(sums) ** 2)
    for window, expected in enumerate(np.moveaxis(scores, 2, 0)):
        found = matcher.best_window(spoiled[window * hop :][:span], 1, np.inf)
        is_conjugate, shift = np.unravel_index(expected.argmax(), expected.shape)
        assert found[1] == pytest.approx(expected.max(), rel=2e-3)
        assert (round(found[2] * 2 * length), found[3]) == (shifts[shift], is_conjugate)
    each = [matcher.best_window(spoiled[w * hop :][:span], 1, np.inf)[1] for w in range(6)]
    assert matcher.best_window(spoiled, hop, np.inf)[:2] == (hop * np.argmax(each), max(each))
    assert matcher.best_window(spoiled, hop, each[0])[:2] == (0, each[0])


@on_each_path
@pytest.mark.parametrize(("length", "drift"), [(7, 0), (130, 1), (1025, 3), (5000, 2)])
def test_periods_are_levelled_and_matched(rng, length, drift):
    period, (spoiled, clean) = gaussian(rng, length), spoiled_and_clean(rng, 3 * length)
    matcher = _kernels.PreambleMatcher(period, gaussian(rng, 2 * length), 1, 0)
    periods = clean.reshape(3, length) - clean.reshape(3, length).mean(axis=1, keepdims=True)
    periods = periods * np.exp(-2j * np.pi * 0.013 * np.arange(3 * length)).reshape(3, length)
    periods /= np.sqrt(np.mean(np.abs(periods) ** 2, axis=1, keepdims=True))
    delayed = np.array([np.roll(period, delay) for delay in range(-drift, drift + 1)])
    halves = np.add.reduceat(periods[:, None] * delayed.conj(), [0, length // 2], axis=2)
    levelled, matches = matcher.match(spoiled, 0.013, drift)
    assert_close(levelled, periods)
    assert_close(matches, halves)
    assert not matcher.match(0 * clean, 0.013, drift)[0].any()


@on_each_path
@pytest.mark.parametrize("ppm", [-55, 0, 20])
def test_a_clock_offset_is_read_from_the_slope_of_the_pilots(rng, ppm):
    elapsed, frequencies = 300.0 * np.arange(9, 100), np.linspace(-0.4, 0.4, 16)
    phases = rng.random((len(elapsed), 1)) - np.outer(elapsed, frequencies) * (ppm - 5) * 1e-6
    reaches = np.array([0.1, 3] if ppm < 0 else [3.0])
    sfo = _kernels.estimate_sfo(
        99 * np.exp(2j * np.pi * phases), elapsed, frequencies, 5e-6, reaches
    )
    assert sfo == pytest.approx(ppm * 1e-6, abs=2e-7)


def test_an_onset_is_a_rise_of_6_db_from_one_window_to_the_next_whatever_the_dc():
    samples = (50 + np.outer([1, 1.9, 1, 2.1, 9], [1, -1, 1, -1, 99])).astype(np.complex64).ravel()
    assert _kernels.first_onset(samples, 4, 5, np.inf) == (3, pytest.approx(3 * 4.2**2, rel=1e-4))
    assert _kernels.first_onset(samples[:15], 4, 5, np.inf) == (3, 12)
    assert _kernels.first_onset(samples, 4, 5, 2.9) == (0, 12)


def test_the_kernels_refuse_what_they_would_read_beyond(rng):
    period, products = gaussian(rng, 10), gaussian(rng, 20)
    matcher, one = _kernels.PreambleMatcher(period, products, 2, 1), np.ones(1)
    for call in (
        lambda: _kernels.PreambleMatcher(period, period, 1, 0),
        lambda: _kernels.PreambleMatcher(period, products, 1, 11),
        lambda: _kernels.PreambleMatcher(period[:0], products[:0], 1, 0),
        lambda: matcher.best_window(period, 1, 0),
        lambda: matcher.best_window(products, 0, 0),
        lambda: matcher.match(period[1:], 0, 0),
        lambda: matcher.match(period, 0, 11),
        lambda: _kernels.estimate_sfo(np.ones((2, 2), complex), one, one / 4, 0, one),
        lambda: _kernels.estimate_sfo(np.ones((1, 1), complex), 0 * one, one / 4, 0, one),
        lambda: _kernels.estimate_sfo(np.ones((1, 1), complex), one, one / 4, 0, 1e6 * one),
        lambda: _kernels.dc_offset(period, 11, 1),
    ):
        with pytest.raises(ValueError, match=r"must|needs"):
            call()


def read_now(history, start, count):
    reading = history.read(start, count)
    assert next(reading) == start + count
    with pytest.raises(StopIteration) as stop:
        next(reading)
    return stop.value.value


@settings(max_examples=100)
@given(st.lists(st.integers(0, 300), max_size=12), st.integers(0, 2**32))
def test_the_history_gives_back_the_stream_though_its_pieces_are_overwritten(sizes, seed):
    rng, history, needed = np.random.default_rng(seed), SampleHistory(), -50
    stream = np.arange(-50, sum(sizes)).clip(-1).astype(np.complex64) + 1
    for size in sizes:
        piece = stream[50 + history.end :][:size].copy()
        with history.extended(piece):
            for _ in range(rng.integers(4)):
                start, end = np.sort(rng.integers(needed, history.end + 1, 2))
                got = read_now(history, start, end - start)
                assert np.array_equal(got, stream[50 + start : 50 + end])
                if end > start >= history.end - size:
                    assert np.shares_memory(got, piece)
                if rng.random() < 0.5:
                    history.forget_before(needed := start)
            if rng.random() < 0.5:
                end = history.end
                assert end - history.give_back() == history.end >= min(needed, end)
        piece[:] = np.nan


def test_a_receiver_takes_samples_from_a_buffer_that_is_reused_and_not_aligned(rng):
    wf = Waveform(symbols=40)
    packets = one_packet_a_burst(wf, 3, rng)
    buffer, heard = np.frombuffer(bytearray(8 * 30_000 + 1), np.complex64, offset=1), []
    for room in buffer, buffer.copy():
        receiver = link.StreamReceiver(wf)
        for piece in np.pad(bursts_of(wf, packets)[0].ravel(), (9, 28_551)).reshape(-1, 30_000):
            room[:] = piece
            heard += [packet.data for found in receiver.push(room) for packet in found.packets]
    assert heard == 2 * packets


def test_what_a_receiver_leaves_of_an_offer_is_not_lost(rng):
    wf = Waveform(symbols=60)
    packets = one_packet_a_burst(wf, 4, rng)
    stream = np.pad(bursts_of(wf, packets)[0].ravel(), (9, 999))
    receiver, start, heard, left_in_all = link.StreamReceiver(wf), 0, [], 0
    while start < len(stream):
        piece = stream[start : start + 3 * wf.burst_len // 2].copy()
        found, left = receiver.offer(piece)
        piece[:] = np.nan
        heard += [packet.data for reception in found for packet in reception.packets]
        start, left_in_all = start + len(piece) - left, left_in_all + left
    assert heard == packets
    assert left_in_all > wf.burst_len


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
