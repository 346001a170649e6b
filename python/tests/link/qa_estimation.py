# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio.friqir import Imbalance, SpoiledBurst, Waveform, link
from gnuradio.friqir.link.equalizer import frequency_offset
from gnuradio.friqir.waveform import demodulate, layout_of, modulate

from friqir_qa import reference
from friqir_qa.common import RULES, assert_close, db, random_burst, small

pytestmark = pytest.mark.usefixtures("each_simd_path")


def random_response(wf, rng, taps=12):
    impulse = reference.gaussian(rng, taps)
    return np.fft.fftshift(np.fft.fft(impulse / np.linalg.norm(impulse), wf.subcarriers))


@pytest.mark.parametrize("rule", RULES)
def test_the_estimator_is_the_papers(rng, rule):
    wf = Waveform(rule=rule, symbols=18)
    _, sent = random_burst(wf, rng)
    turns = np.exp(2j * np.pi * rng.random((wf.symbols, 1)))
    grid = sent * random_response(wf, rng) * turns + 0.3 * reference.gaussian(rng, *sent.shape)
    step, kept = 2 if rule == "friqir" else 1, (512, 0) if rule == "iqir" else (256, 100)
    expected = [
        reference.estimate_channel(grid[m % step : 16 : step], sent[m], kept) for m in (0, 1)
    ]
    assert_close(link.estimate_channel(wf, grid).channels, expected)


def test_even_and_odd_channels_are_those_of_the_papers_equation(rng):
    wf = small(edge_carriers="rotating")
    c, tx, rx = random_response(wf, rng), Imbalance.paper_transmitter(), Imbalance(0.9, 0.3j)
    _, sent = random_burst(wf, rng)
    arriving = demodulate(wf, tx.apply(modulate(wf, sent))) * c
    estimate = link.estimate_channel(wf, demodulate(wf, rx.apply(modulate(wf, arriving))))
    image = rx.beta * reference.mirrored(c).conj()
    steady = rx.alpha * c * tx.alpha + image * np.conj(tx.beta)
    alternating = rx.alpha * c * tx.beta + image * np.conj(tx.alpha)
    assert_close(estimate.channels, [steady + alternating, steady - alternating])


@pytest.mark.parametrize("changes", [{}, {"guard": 40, "null_dc": True}, {"null_dc": True}])
@pytest.mark.parametrize("preamble_symbols", [2, 16])
@pytest.mark.parametrize("rule", RULES)
def test_noise_and_snr_are_measured(rng, rule, preamble_symbols, changes):
    wf = Waveform(rule=rule, symbols=18, preamble_symbols=preamble_symbols, **changes)
    clean = random_burst(wf, rng)[1] * random_response(wf, rng)
    grids = clean + 0.03 * reference.gaussian(rng, 12, *clean.shape)
    estimates = [link.estimate_channel(wf, grid) for grid in grids]
    assert db(np.mean([e.noise for e in estimates]) / 0.03**2) == pytest.approx(0, abs=0.5)
    snr = np.mean(np.abs(clean[:, layout_of(wf).occupied]) ** 2) / 0.03**2
    assert np.mean([e.snr_db for e in estimates]) == pytest.approx(db(snr), abs=0.5)


@pytest.mark.parametrize("changes", [{}, {"guard": 40, "null_dc": True}])
def test_the_kept_taps_remove_their_share_of_the_noise(rng, changes):
    wf = Waveform(symbols=18, channel_taps=48, precursor_taps=16, **changes)
    response, occupied = random_response(wf, rng, taps=40), layout_of(wf).occupied
    grids = random_burst(wf, rng)[1] * response + 0.1 * reference.gaussian(rng, 40, 18, 512)
    errors = [(link.estimate_channel(wf, grid).channels - response)[:, occupied] for grid in grids]
    assert db(np.mean(np.abs(errors) ** 2) / (0.1**2 / 8)) == pytest.approx(db(64 / 512), abs=0.7)


def test_empty_carriers_do_not_bias_the_fit(rng):
    wf = Waveform.preset("usrp", symbols=18)
    response, occupied = random_response(wf, rng, taps=128), layout_of(wf).occupied
    estimate = link.estimate_channel(wf, random_burst(wf, rng)[1] * response)
    assert_close(estimate.channels[0, occupied], response[occupied], 1e-3)


@pytest.mark.parametrize("rule", RULES)
def test_each_symbols_phase_is_found_and_undone(rng, rule):
    wf = small(rule=rule)
    channels = np.array([random_response(wf, rng), random_response(wf, rng)])
    still = random_burst(wf, rng)[1] * channels[np.arange(wf.symbols) % 2]
    phases = rng.uniform(-3, 3, wf.symbols)
    grid = still * np.exp(1j * phases)[:, None]
    found = link.common_phases(wf, grid, link.ChannelEstimate(channels, 0.1))
    assert_close(found, phases)
    assert_close(link.derotate(grid, found), still)


def test_pilots_are_weighted_as_the_paper_weights_them(rng):
    wf = small(rule="iqir")
    h, (_, sent) = random_response(wf, rng), random_burst(wf, rng)
    grid = sent * h + 0.5 * reference.gaussian(rng, *sent.shape)
    p = layout_of(wf).pilot_subcarriers + wf.subcarriers // 2
    pilots, variance = reference.lmmse(np.diag(h[p]), grid[-1, p], 0.25)
    found = link.common_phases(wf, grid, link.ChannelEstimate(np.array([h, h]), 0.25))
    assert found[-1] == pytest.approx(np.angle(np.vdot(sent[-1, p], pilots / variance)), abs=1e-5)


@pytest.mark.parametrize("share", [-0.24, -0.01, 0.1])
def test_the_frequency_offset_holds_up_to_a_quarter_of_the_symbol_rate(rng, share):
    wf, m = Waveform(), np.arange(256)
    phases = 2 * np.pi * share * m + m % 2 + 0.1 * rng.normal(size=256)
    assert frequency_offset(wf, phases) * wf.symbol_time == pytest.approx(share, abs=1e-4)


@pytest.mark.parametrize("rule", RULES)
def test_the_equalizer_is_the_stacked_lmmse_estimator(rng, rule):
    wf = small(rule=rule, symbols=11, guard=3)
    grid, channels = reference.gaussian(rng, 11, 64), reference.gaussian(rng, 2, 64)
    plus = 32 + layout_of(wf).data_subcarriers
    minus, expected = 64 - plus, []
    for m in range(wf.preamble_symbols, wf.symbols):
        h, z = np.diag(channels[m % 2, plus]), grid[m, plus]
        if rule != "standard":
            mirror = channels[m % 2, minus] * reference.rule_signs(wf)[m, plus]
            h, z = np.vstack([np.diag(mirror.conj()), h]), np.append(grid[m, minus].conj(), z)
        expected.append(reference.lmmse(h, z, 0.2))
    data, variance = link.equalize(wf, grid, link.ChannelEstimate(channels, 0.2))
    assert_close(data, np.concatenate([pair[0] for pair in expected]))
    assert_close(variance, np.concatenate([pair[1] for pair in expected]))


@pytest.mark.parametrize("rule", RULES)
def test_the_stated_variance_is_the_error_that_is_made(rng, rule):
    wf = Waveform(rule=rule)
    (data, sent), h = random_burst(wf, rng), random_response(wf, rng)
    grid = sent * h + 0.5 * reference.gaussian(rng, *sent.shape)
    estimates, variance = link.equalize(wf, grid, link.ChannelEstimate(np.array([h, h]), 0.25))
    assert np.mean(np.abs(estimates - data) ** 2) == pytest.approx(variance.mean(), rel=0.02)


@pytest.mark.parametrize(("value", "reason"), [(0, "silent"), (np.nan, "NaN"), (np.inf, "NaN")])
def test_a_useless_preamble_spoils_the_burst(value, reason):
    with pytest.raises(SpoiledBurst, match=reason):
        link.estimate_channel(small(), np.full((32, 64), value))


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
