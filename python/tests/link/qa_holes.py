# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples that vanish from a burst, or are inserted, cost only the packets that they touch."""

import numpy as np
import pytest
from gnuradio.friqir import Imbalance, Waveform, link
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from friqir_qa.air import (
    LEAD,
    PRESETS,
    arriving,
    assert_timed,
    faults_in,
    frames_in,
    packets_in,
    sent,
)
from friqir_qa.common import RULES, waveforms
from friqir_qa.grids import gaussian


def with_hole(stream, at, size):
    """A negative size inserts so many zeros."""
    return np.concatenate([stream[:at], np.zeros(max(-size, 0), "c8"), stream[at + max(size, 0) :]])


def test_a_full_usrp_burst_loses_a_packet_or_two_to_each_overflow(rng):
    wf = Waveform.preset("usrp", code="ldpc")
    packets, samples = sent(wf, 40, 1400)
    stream = arriving(wf, rng, samples, 40)
    for share in 0.75, 0.02:
        stream = with_hole(stream, int(share * wf.burst_len), 2040)
    (frame,) = frames_in(wf, stream)
    assert_timed(wf, frame, 40)
    assert faults_in(frame) == {"missing_samples": 4080}
    assert {*packets_in([frame])} <= {*packets}
    assert len(frame.packets) >= len(packets) - 4


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("name", PRESETS)
def test_holes_are_measured_to_the_sample_and_the_next_burst_is_found(rng, name, rule):
    wf, ppm = PRESETS[name].replace(rule=rule), 50 if rule == "iqir" else -50
    whole = arriving(wf, rng, sent(wf, ppm, bursts=2)[1], ppm, 25)
    # The pilots of the three presets look much alike 13, 16 and 42 samples on.
    for size in 1, -1, 2, 13, 16, 42, wf.symbol_len, -wf.symbol_len, 2040, -2040:
        symbol = rng.uniform(wf.preamble_symbols, wf.symbols - 35)
        first, second = frames_in(wf, with_hole(whole, LEAD + int(symbol * wf.symbol_len), size))
        assert faults_in(first) == {
            "missing_samples" if size > 0 else "inserted_samples": abs(size)
        }
        assert_timed(wf, first, ppm)
        assert_timed(wf, second, ppm, LEAD + wf.burst_len * (1 - ppm * 1e-6) - size)
        assert second.report["crc_ok"]


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("name", PRESETS)
def test_a_hole_in_the_preamble_or_at_its_end_does_not_cost_the_burst(rng, name, rule):
    wf = PRESETS[name].replace(rule=rule, code="ldpc", symbols=60)
    packets, samples = sent(wf, 30)
    whole = arriving(wf, rng, samples, 30)
    for symbol, symbols in (5.2, 1.77), (7.5, 1.77), (8.3, -1.13), (12.8, 0.93), (15.0, 1.77):
        at, size = LEAD + int(symbol * wf.symbol_len), int(symbols * wf.symbol_len)
        (frame,) = frames_in(wf, with_hole(whole, at, size), "paper")
        assert {*packets_in([frame])} <= {*packets}
        assert len(frame.packets) >= len(packets) - (0 if symbol < 15 else 4)


def test_two_pilots_in_noise_show_no_hole(rng):
    wf = PRESETS["usrp"].replace(subcarriers=64, cp_len=8, pilots=2, guard=2, symbols=400)
    frames = frames_in(wf, arriving(wf, rng, sent(wf, 0, bursts=6)[1], 0, 5))
    assert [faults_in(frame) for frame in frames] == [{}] * 6


@pytest.mark.parametrize("jump", [0, 2.5])
@pytest.mark.parametrize("receiver", ["paper", "joint"])
@pytest.mark.parametrize("symbol", [30.4, 100.7])
def test_the_packets_after_a_hole_arrive_at_any_carrier_phase(rng, symbol, receiver, jump):
    wf, size = PRESETS["modem"], 2040
    (packets, samples), at = sent(wf, 40), LEAD + int(symbol * wf.symbol_len)
    stream = with_hole(arriving(wf, rng, samples, 40), at, size)
    stream[at:] *= np.exp(1j * jump)
    if receiver == "joint":
        stream = Imbalance.paper_receiver().apply(stream)
    (frame,) = frames_in(wf, stream + 0.5, receiver)
    got = packets_in([frame])
    assert {*got} <= {*packets}
    assert (got[-1], len(got) >= len(packets) - 5) == (packets[-1], True)
    assert "samples are missing" in frame.report["reason"]


def test_a_hole_and_an_insertion_that_cancel_are_both_found(rng):
    wf = PRESETS["modem"]
    stream = with_hole(with_hole(arriving(wf, rng, sent(wf, 0)[1], 0), 20_000, -300), 11_000, 300)
    (frame,) = frames_in(wf, stream)
    assert faults_in(frame) == {"missing_samples": 300, "inserted_samples": 300}


@pytest.mark.parametrize("then", ["nothing", "noise", "the next burst"])
@pytest.mark.parametrize("share", [0.25, 0.6])
def test_a_burst_that_is_cut_off_gives_the_packets_that_came_whole(rng, share, then):
    wf, ppm = PRESETS["usrp"].replace(code="ldpc", symbols=216), 50
    packets, samples = sent(wf, ppm, 200, bursts=2)
    symbols = wf.preamble_symbols + int(200 * share)
    rest = {
        "nothing": [],
        "noise": np.zeros(wf.burst_len),
        "the next burst": samples[len(samples) // 2 :],
    }
    stream = arriving(wf, rng, np.append(samples[: symbols * wf.symbol_len], rest[then]), ppm)
    first, *others = frames_in(wf, stream)
    assert packets_in([first]) == packets[: len(first.packets)]
    assert len(first.packets) >= share * len(packets) / 2 - 2
    assert faults_in(first) == {"missing_last_symbols": pytest.approx(wf.symbols - symbols, abs=1)}
    assert [frame.report["crc_ok"] for frame in others] == [True] * (then == "the next burst")


@settings(max_examples=25)
@given(waveforms(least_pairs=24, least_symbols=12), st.integers(0, 2**32))
def test_whatever_is_done_to_a_stream_the_results_do_not_depend_on_its_pieces(wf, seed):
    assume(link.can_acquire(wf))
    wf, rng = wf.replace(symbols=wf.symbols + seed % 50), np.random.default_rng(seed)
    sender = link.Transmitter(wf)
    stream = np.concatenate([np.pad(sender.next_burst()[0], (gap, 0)) for gap in (900, 0, 2000)])
    for _ in range(3):
        at, size = rng.integers(len(stream) // 2), int(10 ** rng.uniform(0, 3))
        stream = with_hole(stream, at, size * rng.choice([-1, 1]))
    stream += 0.05 * gaussian(rng, len(stream))
    stream[rng.integers(len(stream))] = np.nan
    receiver, cuts = link.StreamReceiver(wf), np.sort(rng.integers(len(stream), size=30))
    in_pieces = [frame for piece in np.split(stream, cuts) for frame in receiver.push(piece)]
    assert in_pieces + receiver.finish() == frames_in(wf, stream)


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
