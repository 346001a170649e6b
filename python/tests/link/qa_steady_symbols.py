# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio.friqir import _kernels
from gnuradio.friqir.link.capture import Capture
from gnuradio.friqir.link.joint import BurstFit, ChannelModel, equalize_burst
from gnuradio.friqir.waveform import layout_of, modulate

from friqir_qa.common import RULES, assert_close, random_burst, small
from friqir_qa.grids import gaussian, some_channel, through

pytestmark = pytest.mark.usefixtures("each_simd_path")


def symbols_of(wf, grid, h, noise, segment):
    capture = Capture.aligned(wf, modulate(wf, grid)).kernel()
    phase = _kernels.PhaseTrack(segment), 1e-3, False
    return _kernels.SteadySymbols(layout_of(wf).kernel, capture, h, noise, *phase)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("segment", [1, 4, 11])
def test_the_equalizer_is_the_lmmse_estimator_of_each_pair(rng, rule, segment):
    wf = small(rule=rule, symbols=15, preamble_symbols=4, guard=2)
    layout, (h, noise), grid = layout_of(wf), some_channel(wf, rng, 0.2), gaussian(rng, 15, 64)
    symbols = symbols_of(wf, grid, h, noise, segment)
    estimates, variance = symbols
    expected = []
    for m, turn in enumerate(symbols.seen()[1], wf.preamble_symbols):
        for k in layout.data_subcarriers:
            own, mirror = 32 + k, 32 - k
            a = np.array([h[:, own], h[::-1, mirror].conj()])  # on s(k) and conj(s(-k))
            if rule != "standard":
                a = a @ [[1], [(-1) ** (m if rule == "friqir" else k)]]
            y = np.array([grid[m, own] * turn, np.conj(grid[m, mirror] * turn)])
            weights = a.conj().T @ np.linalg.inv(a @ a.conj().T + np.diag(noise[[own, mirror]]))
            expected.append([weights[0] @ y, 1 - weights[0] @ a[:, 0]])
    assert_close(np.array([estimates, variance]).T, np.array(expected), 1e-4)


@pytest.mark.parametrize("rule", RULES)
def test_the_pilots_match_numpy(rng, rule):
    wf = small(rule=rule, guard=2)
    layout, u, (h, noise) = layout_of(wf), random_burst(wf, rng)[1], some_channel(wf, rng, 1)
    grid, numbers = gaussian(rng, *u.shape), np.arange(wf.preamble_symbols, wf.symbols)
    cells, expected = np.ix_(numbers, layout.pilot_subcarriers + 32), through(h, u)
    symbols = symbols_of(wf, grid, h, noise, 5)
    weights = (np.abs(expected) ** 2 / noise)[cells].sum(1)
    gains = (grid * expected.conj() / noise)[cells].sum(1) / weights
    errors = (grid[cells] - gains[:, None] * expected[cells]) * (u.conj() / np.sqrt(noise))[cells]
    powers, seen = np.sum(np.abs(errors) ** 2, axis=1) / (errors.shape[1] - 1), symbols.seen()[0]
    assert_close(seen.trusted_gains(), gains)
    assert seen.signal == pytest.approx(weights.mean() / errors.shape[1], rel=1e-5)
    assert seen.error_at(0) == pytest.approx(np.min(powers / np.abs(gains) ** 2), rel=1e-4)
    errors *= (np.exp(-1j * np.angle(gains)) / np.sqrt(powers))[:, None]
    assert_close(symbols.pilot_errors(numbers), errors.ravel())
    with pytest.raises(ValueError, match="preamble"):
        symbols.pilot_errors(numbers - 1)


def test_the_order_of_reading_changes_nothing(rng):
    wf = small(symbols=15, preamble_symbols=4)
    given = wf, gaussian(rng, 15, 64), *some_channel(wf, rng, 100), 4
    straight, roundabout = symbols_of(*given), symbols_of(*given)
    turns = roundabout.seen()[1].copy()
    roundabout.first(3)
    assert np.array_equal(list(straight), list(roundabout))
    assert np.array_equal(straight.seen()[1], turns)


@pytest.mark.parametrize("snr_db", [-3, 10])
def test_a_burst_of_many_segments_loses_nothing_against_a_known_phase(rng, snr_db):
    wf = small(subcarriers=1024, symbols=1100, pilots=16)
    (data, sent), variance = random_burst(wf, rng), 10 ** (-snr_db / 10)
    grid = sent + np.float32(variance**0.5) * gaussian(rng, *sent.shape)
    model = ChannelModel(
        np.complex64([[1] * 1024, [0] * 1024]), np.full(1024, variance, np.float32)
    )
    bursts = []
    for rate in 0, 0.3:
        turned = grid * np.exp(1j * rate * np.arange(wf.symbols))[:, None]
        fit = BurstFit(Capture.aligned(wf, modulate(wf, turned)), model)
        bursts.append(equalize_burst(fit, "qpsk", list, steady_phase=not rate))
    known, followed = (np.mean(np.abs(burst.data[0] - data) ** 2) for burst in bursts)
    assert followed < 1.005 * known
    assert bursts[1].cfo_hz == pytest.approx(0.3 / (2 * np.pi * wf.symbol_time), rel=1e-3)


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
