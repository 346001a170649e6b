# SPDX-License-Identifier: GPL-3.0-or-later
"""mapper, ofdm_modulator and ofdm_demodulator."""

import inspect

import numpy as np
import pytest
from gnuradio import blocks, digital, fft, friqir

from friqir_qa import reference
from friqir_qa.common import RULES, assert_close, bursts_of, random_burst, small
from friqir_qa.flowgraph import Sink, in_chunks, numbered, receive, run, source


def parameters_of(block):
    return inspect.signature(getattr(friqir, block)).parameters


def stock_fft(wf, forward):
    return fft.fft_vcc(wf.subcarriers, forward, [wf.subcarriers**-0.5] * wf.subcarriers, True)


def stock_modulator(wf):
    return stock_fft(wf, False), digital.ofdm_cyclic_prefixer(wf.subcarriers, wf.symbol_len)


def stock_demodulator(wf):
    return (
        blocks.keep_m_in_n(8, wf.subcarriers, wf.symbol_len, wf.cp_len),
        blocks.stream_to_vector(8, wf.subcarriers),
        stock_fft(wf, True),
    )


@pytest.mark.parametrize("rule", RULES)
def test_the_mapper_gives_tagged_grids(rng, rule):
    wf = small(rule=rule)
    data, grids = zip(*(random_burst(wf, rng) for _ in range(3)), strict=True)
    sink = run(source(np.concatenate(data)), friqir.mapper(wf), Sink(wf.subcarriers))
    np.testing.assert_array_equal(sink.items, np.concatenate(grids))
    assert sink.tags() == {0: 0, 32: 1, 64: 2}


def test_the_modulator_equals_stock_blocks(rng):
    wf = small()
    grid = reference.gaussian(rng, 2 * wf.symbols, wf.subcarriers)
    ours = run(source(grid), friqir.ofdm_modulator(wf), Sink())
    assert_close(ours.items, run(source(grid), *stock_modulator(wf), Sink()).items)
    assert ours.tags() == {0: 0, wf.burst_len: 1}


def test_the_demodulator_equals_stock_blocks(rng):
    wf = small()
    samples = reference.gaussian(rng, 2 * wf.burst_len)
    ours = run(source(samples), friqir.ofdm_demodulator(wf), Sink(64))
    assert_close(ours.items, run(source(samples), *stock_demodulator(wf), Sink(64)).items)


@pytest.mark.parametrize("wf", [small(), friqir.Waveform()], ids=["small", "paper"])
def test_stock_blocks_fit_in_the_link(rng, wf):
    packets = [rng.bytes(3 * friqir.link.BurstFormat(wf).capacity)]
    sender, equalizer = friqir.link.Encoder(wf), friqir.lmmse_equalizer(wf)
    sender.queue.push(packets[0])
    decoder = friqir.burst_decoder(wf)
    inbox = receive(
        source(np.concatenate([sender.next_symbols() for _ in bursts_of(wf, packets)[0]])),
        friqir.mapper(wf),
        *stock_modulator(wf),
        friqir.iq_imbalance.of(friqir.Imbalance.paper_transmitter()),
        *stock_demodulator(wf),
        friqir.channel_estimator(wf),
        equalizer,
        decoder,
        also=[((equalizer, 1), (decoder, 1))],
    )
    assert inbox.packets == packets


@pytest.mark.parametrize("name", [name for name in friqir._BLOCKS if "wf" in parameters_of(name)])
def test_every_block_names_a_wrong_waveform(name):
    required = [p for p in parameters_of(name).values() if p.default is p.empty]
    with pytest.raises(ValueError, match=r"wf is 'paper', and must be a friqir\.Waveform"):
        getattr(friqir, name)(*["paper"] * len(required))


@pytest.mark.parametrize("chunk", [7, 5000])
def test_the_antenna_splitter_delays_samples_and_not_tags(chunk):
    wf, samples = small(subcarriers=128, cp_len=48, tx_antennas=3), np.arange(1, 3001) * 1j
    splitter, sinks = friqir.antenna_splitter(wf), [Sink() for _ in range(3)]
    outputs = [((splitter, port), sink) for port, sink in enumerate(sinks)]
    run(source(samples, numbered({5: 100})), in_chunks(chunk), splitter, also=outputs)
    for antenna, sink in enumerate(sinks):
        assert np.array_equal(sink.items, np.pad(samples, (16 * antenna, 0))[:3000])
        assert sink.tags() == {100: 5}


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
