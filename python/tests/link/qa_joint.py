# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio.friqir import Imbalance, Waveform, link
from gnuradio.friqir.channel import Ensemble, Noise, modulate_with_clock_offset
from gnuradio.friqir.errors import SpoiledBurst
from gnuradio.friqir.link import joint
from gnuradio.friqir.studies import LinkSetup, ebn0_for
from gnuradio.friqir.waveform import modulate
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from friqir_qa.common import RULES, bursts_of, one_packet_a_burst, small, swept, waveforms

DENSE = {"modulation": "64qam", "code_rate": "3/4", "receiver": "joint"}
WAVEFORMS = {
    "paper": Waveform(symbols=96, interleave_symbols=2, **DENSE),
    "usrp": Waveform.preset("usrp", symbols=80, **DENSE),
    "small": small(symbols=64, cp_len=48, interleave_symbols=2, **DENSE),
}


def across(wf, rng, paths, snr_db, ppm=0, silence=300):
    """A packet, and its burst behind the paper's imbalance. A path is taps and cycles a sample."""
    (packet,) = one_packet_a_burst(wf, 1, rng)
    grid = bursts_of(wf, [packet])[1][0]
    sent = modulate_with_clock_offset(wf, grid, ppm) if ppm else modulate(wf, grid)
    sent = Imbalance.paper_transmitter().apply(np.pad(sent, silence))
    turns = 2j * np.pi * np.arange(len(sent))
    arriving = sum(np.convolve(sent, taps)[: len(sent)] * np.exp(turns * f) for taps, f in paths)
    noise = arriving.std() * 10 ** (-snr_db / 20) * Noise(1).draw(len(sent))
    return packet, Imbalance.paper_receiver().apply(arriving + noise)


def found(wf, samples, receiver=None):
    (reception,) = link.StreamReceiver(wf, receiver).push(samples)
    return [packet.data for packet in reception.packets], reception.report


@pytest.mark.parametrize("subcarriers", [0, "a fifth of a turn", 0.5, -3.3])
@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("name", WAVEFORMS)
def test_64qam_crosses_the_papers_imbalance_at_every_offset(rng, name, rule, subcarriers):
    wf = WAVEFORMS[name].replace(rule=rule)
    frequency = 0.2 / wf.burst_len if isinstance(subcarriers, str) else subcarriers / wf.subcarriers
    taps = [1, 0, 0.4j] if name == "small" else Ensemble(wf)[1].taps
    packet, samples = across(wf, rng, [(taps, frequency)], 30)
    packets, report = found(wf, samples)
    assert packets == [packet]
    assert report["snr_db"] == pytest.approx(30, abs=2.5 if name == "small" else 1.5)
    assert report["cfo_hz"] / wf.sample_rate == pytest.approx(frequency, abs=0.01 / wf.burst_len)
    if frequency:
        assert found(wf, samples, "paper")[0] == []


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(("subcarriers", "ppm", "gain"), [(0, 40, 1e-5), (4, -40, 3e4)])
def test_and_with_a_clock_offset_dc_and_any_gain(rng, rule, subcarriers, ppm, gain):
    wf = WAVEFORMS["usrp"].replace(rule=rule, symbols=150)
    packet, samples = across(wf, rng, [([1, 0, 0.4j], subcarriers / 1024)], 30, ppm)
    packets, report = found(wf, gain * (samples + 0.1 - 0.05j))
    assert packets == [packet]
    assert report["clock_ppm"] == pytest.approx(ppm, abs=0.05)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("subcarriers", [0.004, 0.5, -3.3])
def test_a_burst_whose_start_is_known_needs_no_search(rng, rule, subcarriers):
    wf = WAVEFORMS["paper"].replace(rule=rule)
    packet, samples = across(wf, rng, [([1, 0, 0.4j], subcarriers / 512)], 30, silence=0)
    assert [p.data for p in link.Receiver(wf).receive(samples + 0.3)] == [packet]


def test_the_estimated_image_is_the_receivers(rng):
    wf, f = WAVEFORMS["paper"], np.linspace(-0.4, 0.4, 33)
    samples = across(wf, rng, [([1], 1.3 / 512)], 30, silence=0)[1]
    taps = joint.fit_burst(joint.capture_at_start(wf, samples), wf.modulation).capture.image
    estimate = np.exp(-2j * np.pi * np.outer(f, np.arange(len(taps)) - len(taps) // 2)) @ taps
    radio = Imbalance.paper_receiver()
    assert np.abs(estimate - radio.response(f)[1] / radio.response(-f)[0].conj()).max() < 0.01


@pytest.mark.parametrize(
    ("rule", "modulation", "snr_db", "turns"),
    [("friqir", "qpsk", 12, 6), ("iqir", "64qam", 30, 1), ("standard", "qpsk", 18, 2)],
)
@pytest.mark.parametrize("subcarriers", [0, 1.3])
def test_two_paths_of_different_doppler_are_followed(
    rng, rule, modulation, snr_db, turns, subcarriers
):
    wf = Waveform.preset("usrp", symbols=160, rule=rule, modulation=modulation)
    offset = subcarriers / wf.subcarriers
    paths = ([1], offset), ([0] * 7 + [0.7], offset + turns / wf.burst_len)
    packet, samples = across(wf, rng, paths, snr_db)
    assert found(wf, samples)[0] == [packet]
    assert found(wf, samples, "paper")[0] == []


def test_phase_noise_is_not_smoothed_away(rng):
    wf = WAVEFORMS["usrp"]
    (packet,) = one_packet_a_burst(wf, 1, rng)
    phases = np.repeat(np.cumsum(rng.normal(0, 0.05, wf.symbols)), wf.symbol_len)
    samples = bursts_of(wf, [packet])[0][0] * np.exp(1j * phases)
    samples += samples.std() * 0.05 * Noise().draw(len(samples))
    (received,) = link.Receiver(wf).receive(samples)
    assert received.metadata["evm_db"] == pytest.approx(-29.9, abs=0.5)


def test_decisions_follow_the_modulation_in_the_header(rng):
    wf = WAVEFORMS["paper"].replace(rule="standard")
    packet, samples = across(wf, rng, [([1, 0, 0.4j], 0)], 30)
    assert found(wf.replace(modulation="bpsk"), samples) == found(wf, samples)
    assert found(wf, samples)[0] == [packet]


@settings(max_examples=120)
@given(waveforms(least_pairs=4, least_symbols=12), st.integers(0, 99))
def test_any_waveform_crosses_a_perfect_radio(wf, seed):
    assume(link.can_carry_packets(wf))
    packets = one_packet_a_burst(wf, 1, np.random.default_rng(seed))
    received = link.Receiver(wf, "joint").receive(bursts_of(wf, packets)[0][0])
    assert [packet.data for packet in received] == packets


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("value", [0, 1, np.nan, np.inf, 1e30, 1e12])
@pytest.mark.parametrize("part", [np.s_[:], np.s_[:720], np.s_[900:]])
def test_bad_samples_spoil_their_burst_only(rng, rule, value, part):
    wf = small(rule=rule, symbols=200, receiver="joint")
    packets, receiver = one_packet_a_burst(wf, 2, rng), link.Receiver(wf)
    bad, good = bursts_of(wf, packets)[0]
    bad[part] = value
    with pytest.raises(SpoiledBurst):
        receiver.receive(bad)
    assert [packet.data for packet in receiver.receive(good)] == packets[1:]


def test_it_wins_back_nearly_all_that_the_papers_receiver_loses():
    def needed(levels, *knowledge, **fields):
        link = LinkSetup(Waveform(symbols=128, **fields), *knowledge)
        return ebn0_for(swept(link, levels, "mixed", 24).points(), 1e-3)

    ours = needed([6, 7.5], receiver="joint", interleave_symbols=2)
    assert needed([8.5, 11]) - ours > 2
    assert ours - needed([6, 7], "none", "perfect", "perfect") < 1


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("wf", [Waveform(symbols=48), small(sample_rate=5e7, carrier_freq=3e9)])
def test_on_a_balanced_radio_it_is_no_worse(rule, wf):
    ours, papers = (
        swept(LinkSetup(wf.replace(rule=rule), "none", receiver=receiver), [0, 3, 6], "mixed", 8)
        for receiver in ("joint", "paper")
    )
    for point, other in zip(ours.points(), papers.points(), strict=True):
        assert point.errors <= other.errors


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("csi", ["perfect", "estimated"])
@pytest.mark.parametrize("cpe", ["perfect", "estimated"])
def test_a_trial_may_tell_it_the_channel_or_the_phase(rule, csi, cpe):
    wf = Waveform.preset("usrp", rule=rule, symbols=48, modulation="64qam")
    (point,) = swept(LinkSetup(wf, "paper", csi, cpe, coded=False), [30], "awgn", 2, 20).points()
    assert point.errors == 0


def test_the_waveform_names_the_receiver_unless_an_argument_does():
    assert Waveform.preset("paper", rule="iqir").receiver == "paper"
    assert LinkSetup(Waveform.preset("usrp")).settings()["receiver"] == "joint"
    assert LinkSetup(Waveform.preset("usrp"), receiver="paper").settings()["receiver"] == "paper"
    with pytest.raises(ValueError, match="receiver is 'best'"):
        link.StreamReceiver(Waveform(), "best")


@pytest.mark.parametrize(
    "changes",
    [
        {"symbols": 32, "modulation": "16qam", "code_rate": "3/4"},  # half of it holds the header
        {"symbols": 20, "modulation": "64qam"},  # all of it does
        {"symbols": 256, "rule": "standard"},
        {"symbols": 64, "rule": "standard", "modulation": "64qam"},
    ],
)
def test_short_and_noiseless_bursts_arrive(changes, rng):
    wf = Waveform.preset("usrp", **changes)
    packets = one_packet_a_burst(wf, 3, rng)
    samples = np.pad(bursts_of(wf, packets)[0].ravel(), 3000)
    for mismatch in (0.05, 4), (-0.04, 3):
        samples = Imbalance.from_mismatch(*mismatch).apply(samples)
    found = link.StreamReceiver(wf).push(samples)
    assert [packet.data for burst in found for packet in burst.packets] == packets


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
