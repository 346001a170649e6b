# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio.friqir import _kernels, link
from gnuradio.friqir.waveform import layout_of
from gnuradio.friqir.waveform.ofdm import modem_of

from friqir_qa import reference
from friqir_qa.common import RULES, assert_close, random_burst, small

pytestmark = pytest.mark.usefixtures("each_simd_path")


def gaussian(rng, *shape):
    return reference.gaussian(rng, np.prod(shape)).reshape(shape).astype(np.complex64)


def image_of(grid):
    return np.roll(grid[..., ::-1], 1, axis=-1).conj()


def some_channel(wf, rng, noise):
    responses = gaussian(rng, 2, wf.subcarriers) * np.float32([[1], [0.3 * (wf.rule != "iqir")]])
    return responses, np.float32(noise * rng.uniform(0.5, 2, wf.subcarriers))


def through(responses, grid):
    return responses[0] * grid + responses[1] * image_of(grid)


@pytest.mark.parametrize("conjugate", [False, True])
def test_the_image_goes_before_the_carrier_offset(rng, conjugate):
    wf, samples, taps = small(subcarriers=70), gaussian(rng, 500), gaussian(rng, 7)
    windows = np.array([0, 2, 200, 429, 430])
    r = (samples - 0.3j).conj() if conjugate else samples - 0.3j
    z = (r - np.convolve(r.conj(), taps, "same")) * np.exp(-2j * np.pi * 0.013 * np.arange(500))
    expected = np.fft.fftshift(np.fft.fft(z[windows[:, None] + np.arange(70)], norm="ortho"), 1)
    places = modem_of(wf), samples, windows, windows.astype(float)
    assert_close(_kernels.demodulate_at(*places, 0.3j, 0.013, taps, conjugate), expected)
    with pytest.raises(ValueError, match="middle tap"):
        _kernels.demodulate_at(*places, 0, 0, taps[:2], conjugate)


@pytest.mark.parametrize("rule", RULES)
def test_the_equalizer_is_the_lmmse_estimator_of_each_pair(rng, rule):
    wf = small(rule=rule, symbols=12, guard=2)
    layout, (h, noise), grid = layout_of(wf), some_channel(wf, rng, 0.2), gaussian(rng, 12, 64)
    turns = np.exp(1j * rng.uniform(0, 7, 12)).astype(np.complex64)
    expected = []
    for m in range(wf.preamble_symbols, wf.symbols):
        for k in layout.data_subcarriers:
            own, mirror = 32 + k, 32 - k
            a = np.array([h[:, own], h[::-1, mirror].conj()])  # on s(k) and conj(s(-k))
            if rule != "standard":
                a = a @ [[1], [(-1) ** (m if rule == "friqir" else k)]]
            y = np.array([grid[m, own] * turns[m], np.conj(grid[m, mirror] * turns[m])])
            weights = a.conj().T @ np.linalg.inv(a @ a.conj().T + np.diag(noise[[own, mirror]]))
            expected.append([weights[0] @ y, 1 - weights[0] @ a[:, 0]])
    estimates, variance = _kernels.equalize_pairs(layout.kernel, grid, h, noise, turns)
    assert_close(np.array([estimates, variance]).T, np.array(expected), 1e-4)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(("modulation", "order"), [("bpsk", 1), ("qpsk", 2), ("256qam", 8)])
def test_clean_rows_are_decided_with_their_phase_and_tilt(rng, rule, modulation, order):
    wf = small(rule=rule, guard=2, null_dc=True)
    layout, (h, noise) = layout_of(wf), some_channel(wf, rng, 1e-8)
    h[0] += 3
    sent = layout.map(link.map_bits(rng.integers(0, 2, layout.data_per_burst * order), modulation))
    phases, symbols = rng.uniform(-3, 3, wf.symbols), np.arange(wf.symbols)
    turns = np.exp(1j * np.add.outer(phases, 1e-4 * np.arange(-32, 32)))
    rows = (through(h, sent) * turns).astype(np.complex64)
    decided, energy, fits = _kernels.decide(layout.kernel, rows, symbols, h, noise, order)
    assert_close(decided, sent)
    assert_close(energy, np.abs(sent) ** 2)
    assert_close(fits[:, 0], phases, 1e-3)
    assert fits[:, 1] == pytest.approx(1e-4, rel=0.01)


@pytest.mark.parametrize("rule", ["standard", "friqir"])
def test_the_sums_match_numpy(rng, rule):
    wf = small(rule=rule, guard=2)
    u, symbols = random_burst(wf, rng)[1], np.arange(wf.symbols)
    a, b, turns = gaussian(rng, *u.shape), gaussian(rng, *u.shape), gaussian(rng, len(u))
    sums = _kernels.column_sums(layout_of(wf).kernel, a, b, turns, symbols, u, np.abs(u) ** 2)
    known = turns[:, None] * (u != 0)
    rows = {"u": u, "v": image_of(u), "a": a * known, "b": b * known}
    names = "uu", "vv", "vu", "au", "av", "bu", "bv", "aa", "ab", "bb"
    assert_close(sums, np.array([np.sum(rows[x] * rows[y].conj(), axis=0) for x, y in names]))


@pytest.mark.parametrize("rule", RULES)
def test_the_tracker_follows_two_paths_that_turn_apart(rng, rule):
    wf = small(rule=rule, symbols=400)
    (data, sent), k = random_burst(wf, rng), np.arange(64)
    turns = np.exp(0.02j * np.arange(400))[:, None]
    channel = turns + 0.6 * np.exp(-2j * np.pi * 5 * k / 64) / turns
    start, snrs = np.zeros((2, 64), np.complex64), np.zeros((2, 64), np.float32)
    start[0], snrs[0, [0, 5]] = channel[0], 1e4
    model = (sent * channel).astype(np.complex64), start, np.full(64, 1e-3, np.float32)
    estimates, _ = _kernels.equalize_tracking(layout_of(wf).kernel, *model, snrs, 0.04, 1, 2)
    assert np.mean(np.abs(estimates - data) ** 2) < 1e-3


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
