# SPDX-License-Identifier: GPL-3.0-or-later
"""Bursts are found and timed through what real front ends do to them."""

import numpy as np
import pytest
from gnuradio import analog, blocks, gr
from gnuradio.friqir import Imbalance, link
from gnuradio.friqir.link.sync import acquisition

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
from friqir_qa.common import RULES
from friqir_qa.grids import gaussian

each_preset = pytest.mark.parametrize("name", PRESETS)
each_rule = pytest.mark.parametrize("rule", RULES)


@pytest.mark.parametrize(
    ("carrier", "rate", "ppm", "is_swapped"),
    [
        (5.8e9, 2e6, 55, False),
        (5.8e9, 2e6, -55, True),
        (2.4e9, 20e6, -50, False),
        (1e9, 1e7, 0, True),
    ],
)
@each_rule
@each_preset
def test_cheap_crystals_and_swapped_iq_under_imbalance(
    rng, monkeypatch, name, rule, carrier, rate, ppm, is_swapped
):
    wf = PRESETS[name].replace(rule=rule, carrier_freq=carrier, sample_rate=rate, symbols=60)
    packets, samples = sent(wf, ppm)
    stream = arriving(wf, rng, Imbalance.paper_transmitter().apply(samples), ppm, 30)
    stream = Imbalance.paper_receiver().apply(stream)
    monkeypatch.delattr(acquisition, "HoleSearch")  # a whole burst does not pay for it
    (frame,) = frames_in(wf, stream.imag + 1j * stream.real if is_swapped else stream, "joint")
    assert packets_in([frame]) == packets
    assert frame.report.get("iq_swapped", False) is is_swapped
    assert frame.report["cfo_hz"] == pytest.approx(ppm * 1e-6 * carrier, abs=30)


@each_rule
@each_preset
def test_swapped_iq_is_undone_with_known_timing(name, rule):
    wf = PRESETS[name].replace(rule=rule, symbols=60)
    packets, samples = sent(wf, 0)
    for burst, is_swapped in (samples, False), (samples.conj(), True):
        frame = link.StreamReceiver(wf).receive_at(0, burst[: wf.burst_len])
        assert (packets_in([frame]), "iq_swapped" in frame.report) == (packets, is_swapped)


@pytest.mark.parametrize(("symbols", "missing"), [(1.2, 0), (4, 4), (12, 12)])
@each_rule
@each_preset
def test_a_burst_is_decoded_without_the_start_of_its_preamble(rng, name, rule, symbols, missing):
    wf = PRESETS[name].replace(rule=rule)
    (packets, samples), gone = sent(wf, 50), int(symbols * wf.symbol_len)
    # The windows of the search meet what is left at another place in each case.
    lead = int(rng.integers(16 * wf.symbol_len))
    late = arriving(wf, rng, samples * (np.arange(len(samples)) >= gone), 50, lead=lead)
    for stream, start in (late, lead), (late[lead + gone :], 0):
        (frame,) = frames_in(wf, stream)
        assert_timed(wf, frame, 50, start)
        assert packets_in([frame]) == packets
        assert frame.report.get("missing_first_symbols", 0) == pytest.approx(missing, abs=1)


def test_the_last_period_is_found_wherever_it_lies_between_two_windows(rng):
    wf = PRESETS["usrp"].replace(symbols=40)
    samples = sent(wf, 0)[1] * (np.arange(wf.burst_len) >= 14 * wf.symbol_len)
    for lead in range(0, 8 * wf.symbol_len, wf.symbol_len):
        (frame,) = frames_in(wf, arriving(wf, rng, samples, 0, lead=lead))
        assert (frame.report["sample_start"], frame.report["missing_first_symbols"]) == (lead, 14)


def test_a_burst_that_fails_without_its_start_says_so(rng):
    wf = PRESETS["modem"].replace(modulation="256qam", code_rate="5/6")
    samples = sent(wf, 0)[1] * (np.arange(wf.burst_len) >= 12 * wf.symbol_len)
    (frame,) = frames_in(wf, arriving(wf, rng, samples, 0, snr_db=10))
    assert "the burst's start is missing" in frame.report["reason"]


@pytest.mark.parametrize("agc", [analog.agc_cc, analog.agc2_cc, analog.agc3_cc])
@each_preset
def test_a_stock_agcs_overshoot_does_not_mislead_it(rng, name, agc):
    wf = PRESETS[name]
    stream = wf.amplitude * arriving(wf, rng, sent(wf, -50)[1], -50, 30, lead=50_000)
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(blocks.vector_source_c(stream), agc(), sink)
    graph.run()
    (frame,) = frames_in(wf, sink.data())
    assert_timed(wf, frame, -50, 50_000)


@pytest.mark.parametrize(
    ("first", "end", "over_db"),
    [(-3, 0, 20), (-2, 5, 10), (4, 4.5, 30), (13, 20, 10), (16, 70, 20)],
)
@each_preset
def test_nor_does_an_interferer_on_some_symbols(rng, name, first, end, over_db):
    wf = PRESETS[name]
    stream = arriving(wf, rng, sent(wf, 50)[1], 50)
    hit = stream[LEAD + first * wf.symbol_len : LEAD + int(end * wf.symbol_len)]
    hit += 10 ** (over_db / 20) * gaussian(rng, len(hit))
    (frame,) = frames_in(wf, stream)
    assert_timed(wf, frame, 50)
    assert faults_in(frame).keys() <= {"missing_first_symbols"}


@pytest.mark.parametrize("symbols_a_cycle", [60, 400])
@each_preset
def test_paths_that_fade_in_turn_are_no_hole_and_no_clock_offset(rng, name, symbols_a_cycle):
    wf, ppm = PRESETS[name], 30
    samples = sent(wf, ppm)[1]
    phases = 2 * np.pi * np.arange(len(samples)) / wf.symbol_len / symbols_a_cycle
    fading = samples * np.cos(phases) + np.roll(samples, 7) * 1j * np.sin(phases)
    (frame,) = frames_in(wf, arriving(wf, rng, fading, ppm, 25))
    assert faults_in(frame) == {}
    assert abs(frame.report["clock_ppm"] - ppm) * 1e-6 * wf.burst_len < 0.5


@each_preset
def test_a_burst_is_handed_on_by_its_last_sample(rng, name):
    wf, ppm = PRESETS[name], -50
    packets, samples = sent(wf, ppm)
    stream = arriving(wf, rng, samples, ppm)[: LEAD + len(samples)]
    assert packets_in(link.StreamReceiver(wf).push(stream)) == packets


@each_rule
def test_the_modem_preset_is_found_below_the_snr_that_it_needs(rng, rule):
    wf, ppm = PRESETS["modem"].replace(rule=rule), 50
    samples = sent(wf, ppm)[1]
    for lead in rng.integers(1000, 3000, 10):
        (frame,) = frames_in(wf, arriving(wf, rng, samples, ppm, -2, lead))
        assert (frame.report["sample_start"], faults_in(frame)) == (pytest.approx(lead, abs=1), {})


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
