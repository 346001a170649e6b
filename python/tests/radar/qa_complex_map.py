# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio.friqir import SpoiledBurst
from gnuradio.friqir.radar import RangeDoppler
from gnuradio.friqir.waveform import modulate

from friqir_qa import reference
from friqir_qa.common import assert_close, random_burst, small

pytestmark = pytest.mark.usefixtures("each_simd_path")


def complex_map(build, received, sent):
    return build(received, sent, out=np.full(build.axes.shape, np.nan, np.complex64))


@pytest.mark.parametrize(
    ("symbols", "subcarriers", "padding", "range_cells"),
    [
        (32, 256, (1, 1), None),
        (21, 18, (3, 1), None),
        (32, 128, (2, 2), 21),
        (640, 512, (1, 1), None),  # from here on, the Doppler transform takes two steps
        (768, 202, (2, 1), None),
        (768, 202, (2, 1), 181),
    ],
)
@pytest.mark.parametrize("remove_ridges", [False, True])
def test_it_matches_the_definition_and_the_power_map(
    rng, symbols, subcarriers, padding, range_cells, remove_ridges
):
    wf = small(symbols=symbols, subcarriers=subcarriers, preamble_symbols=2)
    sent = random_burst(wf, rng)[1] * rng.uniform(0.2, 2, (symbols, subcarriers))
    samples = reference.gaussian(rng, wf.burst_len)
    alone, shared = (
        RangeDoppler(wf, "hamming", *padding[::-1], remove_ridges, 0, threads, range_cells)
        for threads in (1, 3)
    )
    received = reference.demodulate(wf, samples)
    expected = reference.complex_map(received, sent, "hamming", padding, remove_ridges)
    cells = complex_map(alone, samples, sent)
    assert_close(cells, expected[:, : cells.shape[1]])
    assert_close(np.abs(cells) ** 2, alone(samples, sent), 1e-6)
    np.testing.assert_array_equal(complex_map(shared, samples, sent), cells)


@pytest.mark.parametrize("subcarriers", [50, 256])
@pytest.mark.parametrize(("padding", "delay"), [(1, 0), (2, 0), (1, 1.5)])
def test_an_echo_on_a_cell_gives_its_gain_at_the_carrier_in_the_first_symbol(
    rng, subcarriers, padding, delay
):
    wf = small(subcarriers=subcarriers, symbols=32)
    sent = random_burst(wf, rng)[1]
    gain, range_cell, velocity_cell = 0.3 * np.exp(2j), 5, 3
    frequency = np.arange(subcarriers) / subcarriers - 0.5
    time = np.arange(wf.symbols)[:, None] / wf.symbols
    cycles = frequency * (range_cell / padding + delay) + time * velocity_cell / padding
    echo = modulate(wf, sent * gain * np.exp(-2j * np.pi * cycles))
    build = RangeDoppler(wf, range_padding=padding, velocity_padding=padding, delay=delay)
    cells = complex_map(build, echo, sent)
    assert cells[len(cells) // 2 + velocity_cell, range_cell] == pytest.approx(gain, abs=1e-5)


@pytest.mark.parametrize(("factor", "fault"), [(np.nan, "NaN"), (0, "silent")])
def test_a_spoiled_burst_is_refused(rng, factor, fault):
    wf = small()
    sent = random_burst(wf, rng)[1]
    with pytest.raises(SpoiledBurst, match=fault):
        complex_map(RangeDoppler(wf), modulate(wf, sent) * factor, sent)


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
