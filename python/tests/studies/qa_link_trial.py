# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio.friqir import Waveform
from gnuradio.friqir.channel import Multipath
from gnuradio.friqir.studies import LinkSetup, ebn0_for
from gnuradio.friqir.studies.radios import Radios
from gnuradio.friqir.waveform import modulate
from scipy import special

from friqir_qa import reference
from friqir_qa.common import RULES, assert_close, random_burst, small, swept

IDEAL = {"imbalance": "none", "csi": "perfect", "cpe": "perfect"}


def q(x):
    return special.ndtr(-x)


def assert_near_theory(points, theory):
    for point in points:
        expected = theory(10 ** (point.ebn0_db / 10)) * point.bits
        assert expected > 300
        assert abs(point.errors - expected) < 4 * np.sqrt(expected)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(
    ("changes", "max_velocity"), [({}, 0), ({"guard": 60, "null_dc": True, "cp_len": 64}, 60)]
)
def test_uncoded_qpsk_in_white_noise_follows_the_closed_form(rule, changes, max_velocity):
    wf = Waveform(rule=rule, **changes)
    zeta = wf.subcarriers / wf.symbol_len
    link = LinkSetup(wf, **IDEAL, coded=False)
    points = swept(link, [0, 4, 7], "awgn", 8, max_velocity).points()
    assert_near_theory(points, lambda ebn0: q(np.sqrt(2 * zeta * ebn0)))


def test_uncoded_16qam_follows_its_closed_form():
    def theory(ebn0):
        x = np.sqrt(0.8 * ebn0 * 512 / 1012)
        return (3 * q(x) + 2 * q(3 * x) - q(5 * x)) / 4

    link = LinkSetup(Waveform(modulation="16qam"), **IDEAL, coded=False)
    assert_near_theory(swept(link, [6, 12], "awgn", 4).points(), theory)


def test_a_fixed_channel_gives_the_mean_of_its_subcarriers_error_rates(tmp_path):
    np.save(tmp_path / "h.npy", [0.8, 0, 0.6j])
    k = np.setdiff1d(np.arange(1, 256), np.arange(32, 256, 32) + np.arange(1, 8) % 2)
    gains = sum(np.abs(0.8 + 0.6j * np.exp(-4j * np.pi * s * k / 512)) ** 2 for s in (1, -1)) / 2
    points = swept(LinkSetup(Waveform(), **IDEAL, coded=False), [8], tmp_path / "h.npy", 8).points()
    assert_near_theory(points, lambda ebn0: np.mean(q(np.sqrt(2 * gains * ebn0 * 512 / 1012))))


def test_the_code_in_white_noise_needs_6_3_db():
    points = swept(LinkSetup(Waveform(), **IDEAL), [6, 6.5], "awgn", 48).points()
    assert ebn0_for(points, 1e-4) == pytest.approx(6.3, abs=0.2)


@pytest.mark.parametrize("code_rate", ["1/2", "2/3", "3/4"])
@pytest.mark.parametrize("modulation", ["bpsk", "64qam"])
@pytest.mark.parametrize("symbols", [31, 32])
def test_every_scheme_is_clean_without_noise_and_a_guess_in_it(modulation, code_rate, symbols):
    wf = small(modulation=modulation, code_rate=code_rate, symbols=symbols, guard=1)
    guess, clean = swept(LinkSetup(wf, "none"), [-30, 60], "awgn", 16).points()
    assert (guess.ber, clean.errors) == (pytest.approx(0.5, abs=0.03), 0)


@pytest.mark.parametrize("rule", ["iqir", "friqir"])
@pytest.mark.parametrize("edge_carriers", ["real", "rotating"])
def test_the_known_channel_is_what_the_samples_go_through(rng, rule, edge_carriers):
    wf, radios = small(rule=rule, cp_len=128, edge_carriers=edge_carriers), Radios.named("paper")
    taps, (_, sent) = reference.gaussian(rng, 90), random_burst(wf, rng)
    arriving = Multipath(wf, taps).process(radios.tx.apply(modulate(wf, sent)))
    known = radios.effective_channels(wf, taps)
    assert_close(radios.receive(wf, arriving), sent * known[np.arange(wf.symbols) % 2])


def test_for_standard_ofdm_it_is_the_part_that_multiplies_the_symbol(rng):
    wf, radios = small(rule="standard", cp_len=64, symbols=4000), Radios.named("paper")
    taps, (_, sent) = reference.gaussian(rng, 9), random_burst(wf, rng)
    arriving = Multipath(wf, taps).process(radios.tx.apply(modulate(wf, sent)))
    mean = np.mean(radios.receive(wf, arriving) / sent, axis=0)
    assert_close(radios.effective_channels(wf, taps)[0], mean, 0.02)


def test_the_losses_to_imbalance_are_the_papers():
    def needed(rule, imbalance, levels):
        link = LinkSetup(Waveform(rule=rule), imbalance, "perfect", "perfect")
        return ebn0_for(swept(link, levels, "mixed", 64).points(), 1e-4)

    balanced = needed("friqir", "none", [7, 8])
    assert balanced == pytest.approx(7.6, abs=0.4)
    assert needed("iqir", "paper", [8, 9.5]) - balanced == pytest.approx(1.5, abs=0.6)
    assert needed("friqir", "paper", [9, 10]) - balanced == pytest.approx(2, abs=0.6)
    assert needed("standard", "paper", [11, 14]) - needed("standard", "none", [8, 10]) > 3


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
