# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pmt
import pytest
from gnuradio import blocks, friqir
from gnuradio.friqir.radar import ClutterRemover, GhostCanceller
from gnuradio.friqir.recording import load_calibration

from friqir_qa import reference
from friqir_qa.flowgraph import Sink, numbered, run, source, tag
from friqir_qa.scenes import echoes

WF = friqir.Waveform(subcarriers=128, cp_len=100, symbols=64)
BURSTS = list(echoes(WF, [friqir.Target(0.1), friqir.Target(6, 900, -6)], 4))
RECEIVED, SENT = (np.array(grids) for grids in zip(*BURSTS, strict=True))


def through(block, received=RECEIVED, tags=()):
    rows = [grids.reshape(-1, WF.subcarriers) for grids in (received, SENT)]
    sink = run(
        source(rows[0], tags), block, Sink(WF.subcarriers), also=[(source(rows[1]), (block, 1))]
    )
    return sink.items.reshape(received.shape)


def changed(cleaned):
    return (cleaned != RECEIVED).any(axis=(1, 2)).tolist()


@pytest.mark.parametrize(
    ("block", "step"),
    [(friqir.ghost_canceller, GhostCanceller), (friqir.clutter_remover, ClutterRemover)],
)
def test_a_block_gives_what_its_function_does_unless_it_is_off(block, step):
    clean = step(WF)
    assert np.array_equal(through(block(WF)), [clean(*burst) for burst in BURSTS])
    assert not any(changed(through(block(WF, enabled=False))))


@pytest.mark.parametrize("options", [{"enabled": False}, {"interval": 0}])
def test_a_grid_that_passes_unchanged_survives_a_slow_reader(options, rng):
    """The input's buffer is written again while the rest of a burst waits to leave."""
    rows = reference.gaussian(rng, 150 * WF.symbols, WF.subcarriers).astype(np.complex64)
    block, slow = friqir.ghost_canceller(WF, **options), blocks.throttle(rows[0].nbytes, 3e4)
    block.set_max_noutput_items(WF.symbols // 3)
    sink = run(source(rows), block, slow, Sink(WF.subcarriers), also=[(source(rows), (block, 1))])
    assert np.array_equal(sink.items, rows)


@pytest.mark.parametrize(("frequency", "third"), [(77e9, True), (78e9, False)])
def test_only_a_new_frequency_drops_the_calibration(frequency, third):
    block = friqir.ghost_canceller(WF)
    retune = tag(2 * WF.symbols + 5, "rx_freq", pmt.from_double(frequency))
    assert changed(through(block, tags=[retune])) == [False, True, third, True]
    assert block.calibration().carrier_freq == frequency


def test_a_retune_between_bursts_gets_through_the_demodulator():
    samples = np.pad([friqir.waveform.modulate(WF, grid) for grid in RECEIVED], [(0, 0), (0, 9)])
    tags = numbered({n: n * samples.shape[1] for n in range(4)})
    tags.append(tag(2 * samples.shape[1] - 4, "rx_freq", pmt.from_double(78e9)))
    block, sent = friqir.ghost_canceller(WF), source(SENT.reshape(-1, WF.subcarriers))
    chain = source(samples.ravel(), tags), friqir.ofdm_demodulator(WF), block, Sink(WF.subcarriers)
    assert run(*chain, also=[(sent, (block, 1))]).tags("rx_freq") == {2 * WF.symbols: 78e9}
    assert block.calibration().carrier_freq == 78e9


def test_a_retune_within_a_spoiled_burst_counts():
    block, received = friqir.ghost_canceller(WF), RECEIVED.copy()
    tags = [tag(2 * WF.symbols, "spoiled"), tag(2 * WF.symbols, "rx_freq", pmt.from_double(78e9))]
    assert np.array_equal(through(block, received, tags)[3], RECEIVED[3])
    assert block.spoiled_count() == 1


@pytest.mark.parametrize(
    ("message", "tuned"),
    [
        (78e9, 78e9),
        ({"freq": 78e9, "gain": 3}, 78e9),
        ({"gain": 3}, 77e9),
        ("no", 77e9),
        (-1, 77e9),
    ],
)
def test_a_message_tells_of_a_retune(message, tuned):
    block = friqir.ghost_canceller(WF)
    block.to_basic_block()._post(pmt.intern("freq"), pmt.to_pmt(message))
    through(block)
    assert block.calibration().carrier_freq == tuned


def test_a_saved_calibration_cleans_the_next_runs_first_burst(tmp_path):
    files = {"load_from": tmp_path / "c.json", "save_to": tmp_path / "c.json"}
    first = friqir.ghost_canceller(WF, **files)
    assert not changed(through(first))[0]
    assert load_calibration(tmp_path / "c.json") == first.calibration()
    assert changed(through(friqir.ghost_canceller(WF, **files)))[0]

    retuned = friqir.ghost_canceller(WF.replace(carrier_freq=78e9), interval=0, **files)
    assert not any(changed(through(retuned)))
    assert load_calibration(tmp_path / "c.json") == first.calibration()


def test_wrong_files_are_refused_at_once(tmp_path):
    with pytest.raises(friqir.InputError, match="cannot read"):
        friqir.ghost_canceller(WF, load_from=tmp_path / "missing.json")
    with pytest.raises(friqir.InputError, match="no folder"):
        friqir.ghost_canceller(WF, save_to=tmp_path / "missing" / "c.json")


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
