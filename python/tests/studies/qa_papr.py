# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio.friqir import Waveform
from gnuradio.friqir.studies import papr_curve

from friqir_qa import reference
from friqir_qa.common import RULES, db


def test_the_papers_waveforms():
    levels = [papr_curve(Waveform(rule=rule), 100_000).level_at(1e-3) for rule in RULES]
    assert levels == pytest.approx([11.2, 10.9, 13.4], abs=0.2)
    assert levels[2] - levels[0] == pytest.approx(2.4, abs=0.3)


def test_standard_ofdm_follows_the_closed_form_for_gaussian_samples():
    curve = papr_curve(Waveform(rule="standard", amplitude=0.1), 20_000)
    expected = 1 - (1 - np.exp(-(10 ** (curve.levels_db / 10)))) ** 512
    assert np.abs(curve.probability - expected).max() < 0.03
    assert (curve.probability[0], curve.probability[-1], curve.level_at(1e-4)) == (1, 0, None)


def test_oversampling_finds_the_peaks_between_samples(rng):
    wf = Waveform(rule="standard", subcarriers=128, guard=10)
    power = np.abs(np.fft.ifft(reference.qpsk(rng, 10_000, 107), 4 * 128)) ** 2
    expected = db(np.percentile(power.max(axis=1) / power.mean(), 90))
    fine, coarse = (papr_curve(wf, 10_000, factor).level_at(0.1) for factor in (4, 1))
    assert fine == pytest.approx(expected, abs=0.08)
    assert fine > coarse + 0.3


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
