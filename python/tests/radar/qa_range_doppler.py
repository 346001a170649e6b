# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio.friqir import InputError, SpoiledBurst, Waveform
from gnuradio.friqir.arrays import as_complex
from gnuradio.friqir.channel import Scene
from gnuradio.friqir.radar import WINDOWS, RangeDoppler
from gnuradio.friqir.waveform import demodulate, modulate
from hypothesis import given
from hypothesis import strategies as st

from friqir_qa import reference
from friqir_qa.common import assert_close, db, random_burst, small, waveforms

pytestmark = pytest.mark.usefixtures("each_simd_path")


def map_of(wf, rng, targets, **options):
    _, grid = random_burst(wf, rng)
    build = RangeDoppler(wf, **options)
    return build(Scene(wf, targets, ici=False).echo(modulate(wf, grid))[: wf.burst_len], grid)


@given(
    waveforms(), st.sampled_from(list(WINDOWS)), st.integers(1, 3), st.integers(1, 3), st.booleans()
)
def test_it_matches_the_definition(wf, window, range_padding, velocity_padding, remove_ridges):
    rng = np.random.default_rng(0)
    sent = random_burst(wf, rng)[1] * rng.uniform(0.2, 2, (wf.symbols, wf.subcarriers))
    samples = reference.gaussian(rng, wf.burst_len)
    remove_ridges &= not wf.null_dc
    build = RangeDoppler(wf, window, range_padding, velocity_padding, remove_ridges)
    padding = velocity_padding, range_padding
    received = reference.demodulate(wf, samples)
    expected = reference.range_doppler(received, sent, WINDOWS[window], padding, remove_ridges)
    assert_close(build(samples, sent), expected)
    np.testing.assert_array_equal(build(samples, sent), build(demodulate(wf, samples), sent))


@pytest.mark.parametrize(
    ("symbols", "subcarriers", "padding"),
    [
        (4, 1024, (1, 1)),
        (8, 256, (4, 2)),
        (128, 256, (1, 1)),
        (64, 512, (3, 1)),
        (1024, 18, (1, 1)),
        *((symbols, 18, (1, 1)) for symbols in (3, 5, 20, 24, 40, 48, 80, 96, 160, 2560)),
        (640, 512, (1, 1)),  # from here on, large enough for a Doppler transform in two steps
        (768, 202, (2, 1)),
        (32, 4096, (1, 3)),
    ],
)
@pytest.mark.parametrize("remove_ridges", [False, True])
def test_the_sizes_of_our_own_fft_match_the_definition(
    rng, symbols, subcarriers, padding, remove_ridges
):
    wf = small(symbols=symbols, subcarriers=subcarriers, preamble_symbols=2)
    sent = random_burst(wf, rng)[1] * rng.uniform(0.2, 2, (symbols, subcarriers))
    samples = reference.gaussian(rng, wf.burst_len)
    build = RangeDoppler(wf, "hamming", *padding[::-1], remove_ridges)
    received = reference.demodulate(wf, samples)
    expected = reference.range_doppler(received, sent, "hamming", padding, remove_ridges)
    assert_close(build(samples, sent), expected)
    np.testing.assert_array_equal(build(samples, sent), build(demodulate(wf, samples), sent))


@pytest.mark.parametrize("subcarriers", [2**power for power in range(7, 17)])
def test_the_modem_matches_numpy_at_each_power_of_two(rng, subcarriers):
    wf = small(subcarriers=subcarriers, symbols=3, preamble_symbols=2, cp_len=3)
    grid = reference.gaussian(rng, 3, subcarriers)
    samples = reference.modulate(wf, grid)
    assert_close(modulate(wf, grid), samples, 1e-6)
    assert_close(demodulate(wf, samples), grid, 1e-6)


@pytest.mark.parametrize("remove_ridges", [False, True])
@pytest.mark.parametrize("changes", [{}, {"symbols": 75, "subcarriers": 202}, {"symbols": 640}])
def test_threads_change_no_bit(rng, changes, remove_ridges):
    wf = Waveform(**changes)
    samples, sent = as_complex(reference.gaussian(rng, wf.burst_len)), random_burst(wf, rng)[1]
    alone = RangeDoppler(wf, remove_ridges=remove_ridges)(samples, sent)
    for threads in 2, 5:
        build = RangeDoppler(wf, remove_ridges=remove_ridges, threads=threads)
        for _ in range(10):
            out = np.full_like(alone, np.nan)
            assert build(samples, sent, out) is out
            assert np.array_equal(out, alone)


@pytest.mark.parametrize("threads", [1, 2, 3])
@pytest.mark.parametrize("changes", [{"subcarriers": 256}, {"symbols": 75, "subcarriers": 202}])
def test_many_bursts_give_the_maps_and_faults_of_each_alone(rng, changes, threads):
    wf = small(**changes)
    bursts = [(reference.gaussian(rng, wf.burst_len), random_burst(wf, rng)[1]) for _ in range(7)]
    bursts[1][1][:, :40] = 0  # so a helper asks for another window
    bursts[2][0][-1] = np.nan
    bursts[3] = demodulate(wf, bursts[3][0]), bursts[3][1]
    build = RangeDoppler(wf, threads=threads)
    for _ in range(5):
        maps = build.many(iter(bursts))
        assert "NaN" in str(maps.pop(2))
        assert np.array_equal(maps, [RangeDoppler(wf)(*one) for one in bursts[:2] + bursts[3:]])
    assert build.many([]) == []
    with pytest.raises(ValueError, match="out has 6 arrays"):
        build.many(bursts, maps)


def test_wrong_arrays_are_input_errors():
    build, grid = RangeDoppler(Waveform()), np.ones((256, 512), np.complex64)
    for arguments, message in [
        (((grid, grid),), "two arrays"),
        ((None,), "two arrays"),
        (([(grid[1:], grid)],), "received has shape"),
        (([(grid, grid)], [np.empty(grid.shape)]), "float32"),
    ]:
        with pytest.raises(InputError, match=message):
            build.many(*arguments)


def test_a_burst_whose_echoes_all_lie_beyond_the_cut_is_not_silent():
    build, sent = RangeDoppler(Waveform(), "rectangular", range_cells=20), np.ones((256, 512))
    assert build(sent * (-1) ** np.arange(512), sent).max() < 1e-12
    with pytest.raises(SpoiledBurst, match="silent"):
        build(0 * sent, sent)


@pytest.mark.parametrize("remove_ridges", [False, True])
@pytest.mark.parametrize(
    ("symbols", "subcarriers", "padding", "kept"),
    [(32, 512, 1, 128), (32, 256, 2, 19), (21, 202, 3, 67), (640, 1024, 1, 515), (32, 64, 1, 64)],
)
def test_a_cut_map_is_the_near_end_of_the_whole(
    rng, symbols, subcarriers, padding, kept, remove_ridges
):
    wf = small(symbols=symbols, subcarriers=subcarriers)
    burst = reference.gaussian(rng, wf.burst_len), random_burst(wf, rng)[1]
    options = {"range_padding": padding, "remove_ridges": remove_ridges, "delay": 2.5}
    whole, cut = (
        RangeDoppler(wf, **options),
        RangeDoppler(wf, **options, range_cells=kept, threads=2),
    )
    assert_close(cut(*burst), whole(*burst)[:, : kept * padding])
    assert np.array_equal(cut.axes.ranges, whole.axes.ranges[: kept * padding])


@pytest.mark.parametrize("subcarriers", [256, 512])
@pytest.mark.parametrize("odd_one", [1, 1.0001, 3, 0])
@pytest.mark.parametrize("level", [1e-12, 1, 1e12])
def test_one_cell_of_another_power_is_divided_by_all_the_same(rng, subcarriers, odd_one, level):
    """The map is of that cell alone, so that any error in it shows."""
    sent = level * reference.qpsk(rng, 32, subcarriers)
    sent[:, :9] = 0
    sent[16, 150] *= odd_one
    received = 1e-4 * level * reference.gaussian(rng, 32, subcarriers)
    received[16, 150] = level
    power = RangeDoppler(small(subcarriers=subcarriers))(received, sent)
    assert_close(power, reference.range_doppler(received, sent))


@pytest.mark.parametrize("changes", [{}, {"symbols": 320, "subcarriers": 512}])
def test_a_map_does_not_depend_on_the_bursts_before(rng, changes):
    wf, options = small(**changes), {"velocity_padding": 2, "remove_ridges": True}
    shape, used = (wf.symbols, wf.subcarriers), RangeDoppler(wf, **options)
    # Cells that are spread over three decades lie on both sides of the level that counts as empty.
    for level, decades in (1, 0), (1.2, 3), (1.3, 3), (1, 0), (1e-3, 0), (np.nan, 0), (30, 3):
        sent = reference.qpsk(rng, *shape) * 10 ** rng.uniform(-decades, 0, shape) * level
        received = reference.gaussian(rng, *shape)
        if np.isnan(level):
            with pytest.raises(SpoiledBurst, match="sent"):
                used(received, sent)
        else:
            assert np.array_equal(used(received, sent), RangeDoppler(wf, **options)(received, sent))


@pytest.mark.parametrize("subcarriers", [64, 512])
@pytest.mark.parametrize("faint", [0.8e-5, 1.2e-5])
def test_which_cells_are_empty_does_not_depend_on_the_gain(rng, subcarriers, faint):
    build = RangeDoppler(small(subcarriers=subcarriers))
    received, full = reference.gaussian(rng, 32, subcarriers), reference.qpsk(rng, 32, subcarriers)
    sent, kept = full.copy(), full.copy()
    sent[7, 9] *= faint**0.5
    kept[7, 9] = sent[7, 9] * (faint > 1e-5)
    expected = reference.range_doppler(received, kept)
    for gain in 0.8, 1, 1.1, 1.3:
        build(received, full)
        assert_close(build(gain * received, gain * sent), expected)


@pytest.mark.parametrize("width", [64, 256])
def test_the_window_follows_a_band_that_changes(rng, width):
    build = RangeDoppler(small(subcarriers=width))
    for band in slice(0, 64), slice(8, 30), slice(30, 52), slice(30, 60), slice(0, 64):
        sent, received = np.zeros((32, width), complex), reference.gaussian(rng, 32, width)
        sent[:, band] = reference.qpsk(rng, 32, band.stop - band.start)
        assert_close(build(received, sent), reference.range_doppler(received, sent))


@pytest.mark.parametrize("symbols", [32, 33])
@pytest.mark.parametrize("cells", [(0, 0), (7, 5), (20, -11)])
def test_a_unit_echo_peaks_at_one_in_its_cell(rng, symbols, cells):
    wf = small(symbols=symbols)
    place = cells[0] * wf.range_resolution, cells[1] * wf.velocity_resolution
    power = map_of(wf, rng, [place])
    assert power[symbols // 2 + cells[1], cells[0]] == power.max() == pytest.approx(1, abs=1e-5)
    peak = RangeDoppler(wf).axes.peak(power)
    assert (peak.range_m, peak.velocity_mps) == pytest.approx(place)


def test_padding_and_delay_resolve_a_fraction_of_a_cell(rng):
    wf, options = small(), {"range_padding": 4, "velocity_padding": 2, "delay": 3.5}
    power = map_of(
        wf, rng, [(10.75 * wf.range_resolution, -2.5 * wf.velocity_resolution)], **options
    )
    assert power[32 - 5, 29] == power.max() == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize("changes", [{}, {"guard": 50}, {"guard": 50, "null_dc": True}])
def test_sidelobes_stay_115_db_down(rng, changes):
    wf = Waveform(**changes)
    power = map_of(wf, rng, [(200 * wf.range_resolution, 40 * wf.velocity_resolution)])
    assert power.max() == pytest.approx(1, abs=1e-4)
    power[168 - 6 : 168 + 7, 200 - 7 : 200 + 8] = 0
    assert db(power.max()) < -115


def test_empty_cells_and_subcarriers_are_left_out(rng):
    wf = small(rule="standard")
    sent = np.zeros((32, 64), complex)
    sent[:, 32:50] = reference.qpsk(rng, 32, 18)
    sent[16, 33:50:2] = 0
    received = sent + 0.01 * reference.gaussian(rng, 32, 64)
    rounded = sent + 1e-5 * reference.gaussian(rng, 32, 64)
    assert_close(RangeDoppler(wf)(received, rounded), reference.range_doppler(received, sent), 1e-4)


@pytest.mark.parametrize("remove_ridges", [False, True])
@pytest.mark.parametrize("value", [np.nan, np.inf, 1e38])
@pytest.mark.parametrize("which", [0, 1])
def test_one_wild_cell_spoils_only_its_burst(rng, which, value, remove_ridges):
    wf = small()
    build, grid = RangeDoppler(wf, remove_ridges=remove_ridges), random_burst(wf, rng)[1]
    before, grids = build(grid, grid), [grid.copy(), grid.copy()]
    grids[which][16, 30] = value
    with pytest.raises(SpoiledBurst, match="NaN"):
        build(*grids)
    np.testing.assert_array_equal(build(grid, grid), before)


def test_a_gap_is_spoiled_unless_it_was_sent(rng):
    wf = small()
    grid = random_burst(wf, rng)[1]
    holed = grid * (np.arange(32) != 20)[:, None]
    with pytest.raises(SpoiledBurst, match="gap"):
        RangeDoppler(wf)(modulate(wf, holed), grid)
    assert RangeDoppler(wf)(modulate(wf, holed), holed).max() == pytest.approx(1)


@pytest.mark.parametrize("gains", [(0, 1), (1, 0)])
def test_silence_is_spoiled(rng, gains):
    grid = random_burst(small(), rng)[1]
    with pytest.raises(SpoiledBurst, match="silent"):
        RangeDoppler(small())(gains[0] * grid, gains[1] * grid)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window": "gauss"}, "window is 'gauss', and must be one of chebyshev"),
        ({"window": ("chebwin",)}, "window is"),
        ({"window": ["hann"]}, "window is"),
        ({"range_padding": 0}, "range_padding is 0"),
        ({"range_padding": 64, "velocity_padding": 64}, r"velocity_padding is 64.*2\^26"),
        ({"remove_ridges": "yes"}, "remove_ridges is 'yes'"),
        ({"delay": np.nan}, "delay is nan"),
        ({"range_cells": 513}, "range_cells is 513, and must be a whole number from 16 to 512"),
        ({"threads": 0}, "threads is 0"),
    ],
)
def test_wrong_parameters_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        RangeDoppler(Waveform(), **options)


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
