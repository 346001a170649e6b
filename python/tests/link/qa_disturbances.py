# SPDX-License-Identifier: GPL-3.0-or-later
"""Gain, interference and fading that change within a burst whose start is known."""

import numpy as np
import pytest
from gnuradio.friqir import Imbalance, SpoiledBurst, Waveform, link
from gnuradio.friqir.waveform import demodulate, layout_of
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from friqir_qa.air import frames_in
from friqir_qa.common import RULES, bursts_of, one_packet_a_burst, waveforms
from friqir_qa.reference import gaussian

WF = Waveform.preset("usrp", symbols=40)
PREAMBLE = WF.preamble_symbols * WF.symbol_len
WITHIN_A_SYMBOL = 30 * WF.symbol_len + 431

RECEIVERS = "paper", "joint"

either_receiver = pytest.mark.parametrize("receiver", RECEIVERS)


def sent_and_heard(wf, rng, snr_db):
    """A packet, its burst behind two paths and in noise, and the burst's RMS."""
    (packet,) = one_packet_a_burst(wf, 1, rng)
    signal = np.convolve(bursts_of(wf, [packet])[0][0], [1, 0, 0.3j])[: wf.burst_len]
    level = signal.std()
    return packet, signal + level * 10 ** (-snr_db / 20) * gaussian(rng, len(signal)), level


def packets_in(wf, receiver, samples, measured=None):
    return [packet.data for packet in link.Receiver(wf, receiver).receive(samples, measured)]


def full_of_packets(wf, rng, size):
    packets = [rng.bytes(size) for _ in range(link.BurstFormat(wf).capacity // (size + 12))]
    (burst,), _ = bursts_of(wf, packets)
    return packets, burst


@either_receiver
@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("step_db", [-20, 6])
@pytest.mark.parametrize("place", [PREAMBLE // 3, WITHIN_A_SYMBOL])
def test_a_step_in_gain_is_undone_within_its_symbol(rng, receiver, rule, step_db, place):
    wf = WF.replace(rule=rule, modulation="16qam", code_rate="3/4")
    packet, heard, _ = sent_and_heard(wf, rng, 28)
    heard[place:] *= 10 ** (step_db / 20)
    assert packets_in(wf, receiver, heard) == [packet]


@either_receiver
@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("fault", ["pulse", "spike", "zeros", "nan"])
def test_decisions_fill_in_part_of_a_symbol(rng, receiver, rule, fault):
    wf = WF.replace(rule=rule, modulation="16qam", code_rate="3/4", interleave_symbols=1)
    packet, heard, level = sent_and_heard(wf, rng, 28)
    heard[WITHIN_A_SYMBOL:][:80] = {
        "pulse": 3 * level * gaussian(rng, 80),
        "spike": heard[WITHIN_A_SYMBOL:][:80] + 1000 * level * (np.arange(80) == 7),
        "zeros": 0,
        "nan": np.nan,
    }[fault]
    assert packets_in(wf, receiver, heard) == [packet]


@either_receiver
def test_a_failure_names_nan_as_its_likely_cause(rng, receiver):
    heard = sent_and_heard(WF, rng, 28)[1]
    heard[WITHIN_A_SYMBOL:][:5000] = np.nan
    with pytest.raises(SpoiledBurst, match="NaN"):
        packets_in(WF, receiver, heard)


@either_receiver
@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("fault", ["late", "ramp", "hit"])
def test_the_sound_part_of_a_preamble_is_enough(rng, receiver, rule, fault):
    wf, measured = WF.replace(rule=rule, modulation="64qam"), {}
    packet, signal, level = sent_and_heard(wf, rng, 200)
    share = np.arange(wf.burst_len) / (0.6 * PREAMBLE)
    heard = {
        "late": signal * (share > 1),
        "ramp": signal * np.minimum(share, 1),
        "hit": signal + 2 * level * (share < 1) * gaussian(rng, len(signal)),
    }[fault] + 0.03 * level * gaussian(rng, len(signal))
    assert packets_in(wf, receiver, heard, measured) == [packet]
    assert measured["snr_db"] == pytest.approx(31.4, abs=1.5)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("interferer", ["noise", "tone"])
def test_decisions_make_up_for_a_preamble_that_is_all_hit(rng, rule, interferer):
    wf, measured = WF.replace(rule=rule, symbols=80, modulation="16qam"), {}
    packet, heard, level = sent_and_heard(wf, rng, 25)
    tone = np.exp(2j * np.pi * 359 / wf.symbol_len * np.arange(PREAMBLE))  # the same in each symbol
    heard[:PREAMBLE] += 2 * level * (tone if interferer == "tone" else gaussian(rng, PREAMBLE))
    assert packets_in(wf, "joint", heard, measured) == [packet]
    assert measured["snr_db"] > 18  # the preamble has -5 dB


@either_receiver
@pytest.mark.parametrize("fault", ["interferer", "dropout"])
def test_hit_symbols_cost_only_their_own_packets(rng, receiver, fault):
    wf = WF.replace(code="ldpc", symbols=216)
    packets, burst = full_of_packets(wf, rng, 100)
    heard, hit = burst.copy(), np.s_[100 * wf.symbol_len + 300 : 120 * wf.symbol_len]
    heard[hit] += (-burst if fault == "dropout" else 2 * burst.std() * gaussian(rng, len(burst)))[
        hit
    ]
    heard += 0.08 * burst.std() * gaussian(rng, len(burst))
    arrived = packets_in(wf, receiver, Imbalance.from_mismatch(0.05, 4).apply(heard))
    assert set(arrived) < set(packets)
    assert len(arrived) > 0.85 * len(packets)  # a tenth of the symbols is hit


@either_receiver
def test_a_deep_flat_fade_keeps_its_soft_bits(rng, receiver):
    wf = WF.replace(symbols=120)
    packet, signal, level = sent_and_heard(wf, rng, 200)
    fading = np.linspace(-1, 0.5, wf.burst_len) + 0.02j  # 34 dB down at its deepest
    heard = signal * fading + 0.005 * level * gaussian(rng, len(signal))
    assert packets_in(wf, receiver, heard) == [packet]


@pytest.mark.parametrize("rule", RULES)
def test_pilots_find_a_channel_that_changed_during_a_dropout(rng, rule):
    wf = WF.replace(rule=rule, code="ldpc", symbols=216, modulation="16qam")
    packets, burst = full_of_packets(wf, rng, 200)
    symbols = np.arange(wf.burst_len) / wf.symbol_len
    rotation = np.exp(1j * (0.01 * symbols + 2.5 * (symbols > 100)))
    heard = (burst + 0.8 * rotation * np.roll(burst, 3)) * (np.abs(symbols - 100) > 3)
    arrived = packets_in(wf, "joint", heard + 0.03 * burst.std() * gaussian(rng, len(burst)))
    assert set(arrived) >= set(packets[: len(packets) // 3] + packets[-len(packets) * 2 // 5 :])


def test_at_the_codes_threshold_joint_decodes_every_burst_that_paper_does(rng):
    wf = Waveform.preset("modem", code="convolutional", rule="iqir", modulation="64qam", symbols=34)
    (burst,), _ = bursts_of(wf, one_packet_a_burst(wf, 1, rng))
    fading, outcomes = burst * np.linspace(1.15, 0.85, len(burst)), set()
    for _ in range(20):
        heard = np.pad(fading + 0.25 * burst.std() * gaussian(rng, len(burst)), 500)
        outcomes.add(tuple(frames_in(wf, heard, name)[0].report["crc_ok"] for name in RECEIVERS))
    assert (True, True) in outcomes
    assert (True, False) not in outcomes


@settings(max_examples=60)
@given(waveforms(least_pairs=4, least_symbols=12), st.integers(0, 999))
def test_any_waveform_under_all_faults_at_once_gives_a_report(wf, seed):
    assume(link.can_carry_packets(wf))
    rng = np.random.default_rng(seed)
    packet, heard, _ = sent_and_heard(wf, rng, rng.choice([0, 30, 200]))
    heard += np.roll(heard, 2) * np.exp(3j * np.arange(wf.burst_len) / wf.burst_len)
    for factor in 0, 1e-6, 1e6, np.nan:
        heard[rng.integers(wf.burst_len) :][: rng.integers(3 * wf.symbol_len)] *= factor
    for receiver in "paper", "joint":
        frame = link.StreamReceiver(wf, receiver).receive_at(0, heard)
        assert [each.data for each in frame.packets] in ([], [packet])
        assert np.isfinite([frame.report.get(key, 0) for key in ("snr_db", "cfo_hz")]).all()


@pytest.mark.parametrize("modulation", ["bpsk", "qpsk", "16qam", "64qam", "256qam"])
@pytest.mark.parametrize("snr_db", [-2, 5, 15, 35])
def test_the_snr_is_unbiased_even_where_decisions_fail(rng, modulation, snr_db):
    wf, reports = Waveform.preset("modem", modulation=modulation), [{} for _ in range(4)]
    burst = sent_and_heard(wf, rng, 200)[1]
    power = np.mean(np.abs(demodulate(wf, burst)[:16, layout_of(wf).occupied]) ** 2)
    for measured in reports:
        heard = burst + np.sqrt(power * 10 ** (-snr_db / 10)) * gaussian(rng, len(burst))
        measured.update(link.StreamReceiver(wf).receive_at(0, heard).report)
    assert np.mean([measured["snr_db"] for measured in reports]) == pytest.approx(snr_db, abs=0.6)


@either_receiver
@pytest.mark.parametrize("code", ["convolutional", "ldpc"])
def test_the_constellation_lies_round_the_sent_points(rng, receiver, code):
    wf = WF.replace(modulation="16qam", code=code)
    link_end = link.Receiver(wf, receiver)
    link_end.receive(1e-3 * sent_and_heard(wf, rng, 16)[1])
    levels = np.abs(link_end.constellation.view(np.float32)) * np.sqrt(10)
    assert len(levels) == 2048
    assert levels[levels > 2].mean() == pytest.approx(3, abs=0.03)
    assert levels[levels < 2].mean() == pytest.approx(1, abs=0.03)


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
