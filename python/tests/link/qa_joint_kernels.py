# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio.friqir import _kernels, link
from gnuradio.friqir.link.capture import Capture
from gnuradio.friqir.waveform import layout_of, modulate

from friqir_qa.common import RULES, assert_close, random_burst, small
from friqir_qa.grids import gaussian, some_channel, through

pytestmark = pytest.mark.usefixtures("each_simd_path")


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(
    ("modulation", "order"), [("bpsk", 1), ("qpsk", 2), ("256qam", 8), ("qpsk", 0)]
)
def test_clean_rows_are_decided_with_their_phase_and_phase_slope(rng, rule, modulation, order):
    wf = small(rule=rule, guard=2, null_dc=True)
    layout, (h, noise) = layout_of(wf), some_channel(wf, rng, 1e-8)
    h[0] += 3
    bits = rng.integers(0, 2, layout.data_per_burst * (order or 2))
    sent = layout.map(link.map_bits(bits, modulation))
    known = sent if order else layout.map(np.zeros(layout.data_per_burst))
    phases, symbols = rng.uniform(-3, 3, wf.symbols), np.arange(wf.symbols)
    turns = np.exp(1j * np.add.outer(phases, 1e-5 * np.arange(-32, 32)))
    image, b = gaussian(rng, 64).astype(complex), gaussian(rng, *sent.shape)
    a = (through(h, sent) * turns + image * b).astype(np.complex64)
    rows = _kernels.SampledRows(layout.kernel, symbols, a, b)
    decided, (slopes, _) = rows.decide(image, h, noise, order)
    expected = rows.sums(known, np.exp(-1j * phases).astype(np.complex64))
    assert_close(1 / decided.per_uu, 1 / expected.per_uu)
    for trial in image, 0 * image:
        assert_close(np.array(decided.responses(trial)), np.array(expected.responses(trial)), 2e-3)
    assert slopes == pytest.approx(1e-5, rel=0.02)


def test_the_product_at_a_lag_matches_numpy(rng):
    wf, image = small(subcarriers=70), gaussian(rng, 70).astype(complex)
    a, b = gaussian(rng, 2, 5, 70)
    rows, z = _kernels.SampledRows(layout_of(wf).kernel, np.arange(5), a, b), a - image * b
    weights, scales = rng.random(70, np.float32), np.float32([1, 0, 2, 1, 0.5])
    rows.rescale(scales)
    z *= scales[:, None]
    expected = np.vdot(z[:-2], z[2:] * weights)
    assert rows.lag_product(image, weights, 2) == pytest.approx(expected, rel=1e-5)
    assert rows.lag_product(image, weights, 5) == 0


@pytest.mark.parametrize("rule", RULES)
def test_the_tracker_follows_two_paths_that_turn_apart(rng, rule):
    wf = small(rule=rule, symbols=400)
    (data, sent), k = random_burst(wf, rng), np.arange(64)
    turns = np.exp(0.02j * np.arange(400))[:, None]
    channel = turns + 0.6 * np.exp(-2j * np.pi * 5 * k / 64) / turns
    start, snrs = np.zeros((2, 64), np.complex64), np.zeros((2, 64), np.float32)
    start[0], snrs[0, [0, 5]] = channel[0], 1e4
    capture = Capture.aligned(wf, modulate(wf, sent * channel)).kernel()
    given = layout_of(wf).kernel, capture, start, np.full(64, 1e-3, np.float32), snrs
    estimates, variance, _ = _kernels.equalize_tracking(*given, 0.04, 1, 2)
    assert np.mean(np.abs(estimates / (1 - variance) - data) ** 2) < 1e-3


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
