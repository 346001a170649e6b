# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio.friqir import Waveform, _kernels, link
from gnuradio.friqir.link.capture import NO_IMAGE
from gnuradio.friqir.link.sample_history import SampleHistory
from gnuradio.friqir.waveform.ofdm import modem_of
from hypothesis import given, settings
from hypothesis import strategies as st

from friqir_qa import reference
from friqir_qa.common import assert_close, bursts_of, one_packet_a_burst, small

on_each_path = pytest.mark.usefixtures("each_simd_path")


def gaussian(rng, *shape):
    return reference.gaussian(rng, *shape).astype(np.complex64)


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
    phases = np.exp(1j * np.angle(spectra))
    got = (phases * np.roll(phases, -2, axis=2).conj()).sum(axis=1)
    shifts = np.arange(-most, most + 1)
    scores = np.abs([np.roll(got, -shift, axis=1) @ products.conj() for shift in shifts]).T ** 2
    for window in range(6):
        _, score, frequency = matcher.best_window(spoiled[window * hop :][:span], 1, np.inf)
        shift = round(frequency * 2 * length)
        assert score == pytest.approx(scores[window].max(), rel=2e-3)
        assert shift == shifts[scores[window].argmax()]
    each = [matcher.best_window(spoiled[w * hop :][:span], 1, np.inf)[1] for w in range(6)]
    assert matcher.best_window(spoiled, hop, np.inf)[:2] == (hop * np.argmax(each), max(each))
    assert matcher.best_window(spoiled, hop, each[0])[:2] == (0, each[0])


@on_each_path
@pytest.mark.parametrize(("length", "drift"), [(7, 0), (130, 1), (1025, 3), (5000, 2)])
def test_periods_are_matched_and_folded(rng, length, drift):
    period, (spoiled, clean) = gaussian(rng, length), spoiled_and_clean(rng, 3 * length)
    matcher = _kernels.PreambleMatcher(period, gaussian(rng, 2 * length), 1, 0)
    tone = np.exp(2j * np.pi * 0.013 * np.arange(3 * length))
    turned = period * tone[:length]
    exact = np.abs(np.correlate(clean, turned - turned.mean()))[:-1].reshape(2, length)
    around = np.pad(exact, [(0, 0), (drift, drift)])
    highest = np.max([around[:, step:][:, :length] for step in range(2 * drift + 1)], axis=0)
    assert_close(matcher.match(spoiled, 0.013, drift), highest + exact / 8)

    periods = ((clean - clean.mean()) * tone.conj()).reshape(3, length)
    delayed = np.array([np.roll(period, delay) for delay in range(-drift, drift + 1)])
    halves = np.add.reduceat(periods[:, None] * delayed.conj(), [0, length // 2], axis=2)
    folded, matches, power = matcher.fold(spoiled, 0.013, drift)
    assert_close(folded, periods.mean(axis=0))
    assert_close(matches, halves)
    assert power == pytest.approx(np.mean(np.abs(periods) ** 2), rel=1e-5)


@on_each_path
def test_sums_under_slopes_and_means_of_stretches(rng):
    cells, rates, places = reference.gaussian(rng, 19, 5), rng.random(19) / 99, np.arange(-2.0, 3)
    turns = np.exp(2j * np.pi * np.arange(-9, 10)[:, None, None] * np.outer(rates, places))
    expected = np.abs((cells * turns).sum(axis=2)).sum(axis=1)
    assert_close(_kernels.sums_under_slopes(cells, rates, places, 9), expected)
    samples = gaussian(rng, 237)
    means = [samples[start:][:37].mean() for start in (0, 100, 200)]
    assert_close(_kernels.stretch_means(samples, 37, 100), np.array(means))


@on_each_path
@pytest.mark.parametrize("taps", [0, 1, 7])
@pytest.mark.parametrize("width", [256, 1024, 4096])
def test_demodulation_within_our_own_fft(rng, width, taps):
    wf, samples, image = small(subcarriers=width), gaussian(rng, 9000), gaussian(rng, taps)
    windows = np.array([0, 333, 9000 - width])
    bodies, r = windows + np.array([5.25, -2.5, 60]), (samples - 0.3j).conj()
    z = r - np.convolve(r.conj(), image, "same") if taps else r
    z = z * np.exp(-2j * np.pi * 0.013 * np.arange(9000))
    spectra = np.fft.fftshift(np.fft.fft(z[windows[:, None] + np.arange(width)], norm="ortho"), 1)
    slopes = np.exp(2j * np.pi * np.outer(bodies - windows, reference.subcarriers(wf)) / width)
    given = modem_of(wf), samples, windows, bodies, 0.3j, 0.013, image if taps else NO_IMAGE, True
    assert_close(_kernels.demodulate_at(*given), spectra * slopes)


def test_the_kernels_refuse_what_they_would_read_beyond(rng):
    period, products = gaussian(rng, 10), gaussian(rng, 20)
    matcher = _kernels.PreambleMatcher(period, products, 2, 1)
    for call in (
        lambda: _kernels.PreambleMatcher(period, period, 1, 0),
        lambda: _kernels.PreambleMatcher(period, products, 1, 11),
        lambda: _kernels.PreambleMatcher(period[:0], products[:0], 1, 0),
        lambda: matcher.best_window(period, 1, 0),
        lambda: matcher.best_window(products, 0, 0),
        lambda: matcher.match(period, 0, 0),
        lambda: matcher.fold(period, 0, 11),
        lambda: _kernels.stretch_means(period, 11, 1),
        lambda: _kernels.sums_under_slopes(np.ones((2, 2), complex), np.ones(2), np.ones(3), 1),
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


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
