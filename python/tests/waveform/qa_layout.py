# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio.friqir import Waveform
from gnuradio.friqir.waveform import demodulate, layout_of, modulate
from gnuradio.friqir.waveform.sequences import random_words
from hypothesis import given

from friqir_qa import reference
from friqir_qa.common import assert_close, random_burst, small, waveforms

pytestmark = pytest.mark.usefixtures("each_simd_path")


@given(waveforms())
def test_every_cell_obeys_the_rule_and_the_data_is_in_order(wf):
    data, grid = random_burst(wf, np.random.default_rng(0))
    layout, k = layout_of(wf), reference.subcarriers(wf)
    edges = k % (wf.subcarriers // 2) == 0

    assert_close(grid[wf.preamble_symbols :, np.isin(k, layout.data_subcarriers)].ravel(), data)
    in_band = np.abs(k) < wf.subcarriers // 2 - wf.guard if wf.guard else np.ones(len(k), bool)
    assert_close(
        np.abs(grid), np.tile(1.0 * (in_band & ((k != 0) | (not wf.null_dc))), (len(grid), 1))
    )
    if wf.edge_carriers == "real":
        assert not grid[:, edges].imag.any()
    if wf.rule != "standard":
        ruled = ~edges | (wf.edge_carriers == "rotating")
        mirror = reference.mirrored(grid).conj() * reference.rule_signs(wf)
        np.testing.assert_array_equal(grid[:, ruled], mirror[:, ruled])


@given(waveforms())
def test_pilots_and_preamble_do_not_depend_on_the_data(wf):
    rng = np.random.default_rng(0)
    (_, one), (_, other) = random_burst(wf, rng), random_burst(wf, rng)
    pilots = layout_of(wf).pilot_subcarriers
    lone_edge = (wf.guard == 0) == wf.null_dc
    assert len(set(pilots)) == wf.pilots + lone_edge
    columns = pilots + wf.subcarriers // 2
    np.testing.assert_array_equal(one[:, columns], other[:, columns])

    period = 2 if wf.rule == "friqir" else 1
    repeated = np.tile(other[:period], (wf.preamble_symbols // period, 1))
    np.testing.assert_array_equal(one[: wf.preamble_symbols], repeated)


@pytest.mark.parametrize(("rule", "data"), [("standard", 496), ("iqir", 248), ("friqir", 248)])
def test_table_i_has_the_edges_among_its_pilots(rule, data):
    layout, pairs = layout_of(Waveform(rule=rule)), [33, 64, 97, 128, 161, 192, 225]
    assert layout.pilot_subcarriers.tolist() == [-256, *(-k for k in pairs[::-1]), 0, *pairs]
    assert layout.data_per_burst == data * 240


def test_friqir_symbols_are_real_and_imaginary_by_turns(rng):
    wf = small(edge_carriers="rotating")
    symbols = modulate(wf, random_burst(wf, rng)[1]).reshape(wf.symbols, -1)
    assert np.abs(symbols[0::2].imag).max() < 1e-6
    assert np.abs(symbols[1::2].real).max() < 1e-6


@given(waveforms())
def test_ofdm_matches_numpy(wf):
    rng = np.random.default_rng(0)
    grid = reference.gaussian(rng, wf.symbols, wf.subcarriers)
    samples = reference.gaussian(rng, wf.burst_len)
    assert_close(modulate(wf, grid), reference.modulate(wf, grid))
    assert_close(demodulate(wf, samples), reference.demodulate(wf, samples))


def test_the_sequence_is_splitmix64():
    assert random_words(0, 3, index=1234567).tolist() == [
        6457827717110365317,
        3203168211198807973,
        9817491932198370423,
    ]


def test_wrong_shapes_raise():
    wf = small()
    with pytest.raises(ValueError, match=r"data has shape \(5\), and must have shape \(672\)"):
        layout_of(wf).map(np.zeros(5))
    with pytest.raises(ValueError, match="grid has shape"):
        modulate(wf, np.zeros((3, 65)))
    with pytest.raises(ValueError, match="samples has shape"):
        demodulate(wf, np.zeros(wf.symbol_len + 1))


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
