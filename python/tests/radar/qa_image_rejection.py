# SPDX-License-Identifier: GPL-3.0-or-later
import re

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr
from gnuradio.friqir import Imbalance, InputError, Target, Waveform
from gnuradio.friqir.cli.iq import _table
from gnuradio.friqir.display.image_curves import draw_image
from gnuradio.friqir.radar import measure_image
from gnuradio.friqir.waveform import demodulate, modulate

from friqir_qa import flowgraph
from friqir_qa.common import db, outside_data, random_burst
from friqir_qa.scenes import echoes

WF = Waveform(subcarriers=256, cp_len=64, symbols=128, guard=16, null_dc=True)
TX = Imbalance.from_mismatch(0.02, -1)
RX = Imbalance.from_mismatch(0.06, 3, [1, 0.03], [1, -0.02])
CAPTURE = Waveform(rule="standard", subcarriers=4096, cp_len=512, symbols=17, sample_rate=200e6)
FITTED = np.arange(17) // 2 % 2 == 0


def measured(wf, tx, rx, rng, turns=0.0, snr_db=30):
    _, grid = random_burst(wf, rng)
    samples = tx.apply(modulate(wf, grid)) * np.exp(
        1j + 2j * np.pi * np.linspace(0, turns, wf.burst_len)
    )
    noise = rng.standard_normal(2 * wf.burst_len).view(complex) * 10 ** (-snr_db / 20) / 2**0.5
    return measure_image(wf, rx.apply(samples + noise), grid, bands=16)


def true_db(imbalance, band):
    f = band.frequency_hz / WF.sample_rate
    return db(abs(imbalance.response(-f)[1] / imbalance.response(f)[0]) ** 2)


@pytest.mark.parametrize("rule", ["standard", "friqir"])
def test_the_image_is_the_receivers_own(rule, rng):
    result = measured(WF.replace(rule=rule), Imbalance(), RX, rng)
    for band in result.bands:
        assert band.image_db == pytest.approx(true_db(RX, band), abs=0.7)
        assert band.receiver_db is None
    assert result.uncorrected_db > result.flat_db > result.corrected_db + 1
    assert result.corrected_db == pytest.approx(-30, abs=0.3)


@pytest.mark.parametrize("rule", ["standard", "friqir"])
@pytest.mark.parametrize("turns", [0.4, 1, -3, 15, -45])
def test_a_frequency_offset_parts_the_transmitter_from_the_receiver(rule, turns, rng):
    for band in measured(WF.replace(rule=rule), TX, RX, rng, turns, 40).bands:
        assert band.transmitter_db == pytest.approx(true_db(TX, band), abs=1.5)
        assert band.receiver_db == pytest.approx(true_db(RX, band), abs=1.5)


def test_noise_is_not_taken_for_an_image(rng):
    result = measured(WF, Imbalance(), Imbalance(), rng, snr_db=10)
    assert result.image_db < -37
    assert all(band.image_db < band.limit_db + 2 for band in result.bands)
    assert result.degree == 0


@pytest.mark.parametrize("turns", [15, 48])
def test_a_frequency_offset_is_not_taken_for_an_image(turns, rng):
    assert measured(WF, Imbalance(), Imbalance(), rng, turns, 40).image_db < -60


def test_a_moving_echo_does_not_hide_the_image():
    radio = Imbalance(), Imbalance(1, 0.03)
    burst = next(echoes(WF, [Target(1), Target(5, 500, -15)], 1, radio))
    assert measure_image(WF, *burst).image_db == pytest.approx(db(0.03**2), abs=2)


SHORT = Waveform(rule="standard", subcarriers=64, cp_len=16, symbols=24)


def trial(rng, image_db, dc=0, wf=SHORT):
    grid = random_burst(wf, rng)[1]
    samples = modulate(wf, grid)
    noise = 0.07 * rng.standard_normal(2 * wf.burst_len).view(complex)
    return measure_image(wf, samples + 10 ** (image_db / 20) * samples.conj() + noise + dc, grid, 2)


def test_the_stated_errors_are_the_scatter_of_many_trials(rng):
    results = [trial(rng, -25) for _ in range(50)]
    bands = [result.bands[0] for result in results]
    for found, name in (results, "image"), (bands, "image"), (results, "corrected"):
        levels, errors = ([getattr(it, name + end) for it in found] for end in ("_db", "_error_db"))
        assert np.std(levels) == pytest.approx(np.mean(errors), rel=0.35)
    assert np.mean([result.image_db for result in results]) == pytest.approx(-25, abs=0.2)


def test_an_image_in_the_noise_is_given_as_a_bound(rng):
    results = [trial(rng, -45) for _ in range(10)]
    bounded = [result for result in results if result.image_error_db is None]
    assert len(bounded) >= 8
    assert all(-45 < result.image_bound_db < -33 for result in bounded)
    assert "The image rejection is > 3" in _table(bounded[0])
    assert re.search(r"The image rejection is 2\d\.\d+ \+- 0\.\d+ dB", _table(trial(rng, -25)))
    assert draw_image(bounded[0]).axes[0].get_title().startswith("Image rejection: > 3")


@pytest.mark.parametrize("null_dc", [False, True])
def test_dc_changes_no_figure(null_dc):
    wf, drift = SHORT.replace(null_dc=null_dc), np.exp(0.3j * np.linspace(0, 1, SHORT.burst_len))
    clean, *others = (trial(np.random.default_rng(1), -25, dc, wf) for dc in (0, 30, 30 * drift))
    for result in others:
        assert result.image_db == pytest.approx(clean.image_db, abs=0.05)
        assert result.corrected_db == pytest.approx(clean.corrected_db, abs=0.05)


def test_iqir_is_refused(rng):
    with pytest.raises(InputError, match="its own image"):
        measured(WF.replace(rule="iqir"), TX, RX, rng)


@pytest.fixture(scope="module")
def capture():
    """The frame's received samples, and what is measured on them."""
    tx, rx = (
        np.fromfile(outside_data("usrp_ofdm") / name, np.complex64)
        for name in ("tx.cf32", "rx.cf32")
    )
    frame = rx[28817 - 32 :][: CAPTURE.burst_len]
    return frame, measure_image(CAPTURE, frame, demodulate(CAPTURE, tx[: CAPTURE.burst_len]))


def mirror_band_db(grid):
    """In the symbols that no correction was fitted on."""
    power = np.mean(abs(grid[~FITTED]) ** 2, axis=0)
    return db(power[1025:2048].sum() / power[2049:3072].sum())


def test_the_usrp_captures_image_is_the_one_in_its_empty_mirror_band(capture):
    frame, result = capture
    grid = demodulate(CAPTURE, frame)
    for band, k in zip(result.bands, np.array_split(np.arange(1, 1024), 8), strict=True):
        own, mirror = grid[:, 2048 + k], grid[:, 2048 - k]
        plain = 2 * db(abs(np.sum(own * mirror)) / np.sum(abs(own) ** 2))
        assert band.image_db == pytest.approx(plain, abs=0.3)
    assert mirror_band_db(result.corrected(grid)) == pytest.approx(result.corrected_db, abs=0.5)
    assert result.corrected_db < result.flat_db - 1.5 < result.uncorrected_db - 7


def test_its_correction_beats_gr_iqbal(capture):
    iqbalance = pytest.importorskip("gnuradio.iqbalance")
    frame, result = capture
    symbols = frame.reshape(17, -1)[FITTED, 512:].ravel()
    graph, store = gr.top_block(), blocks.message_debug()
    optimiser = iqbalance.optimize_c(4096)
    graph.connect(flowgraph.source(np.tile(symbols, 8)), optimiser)
    graph.msg_connect(optimiser, "iqbal_corr", store, "store")
    graph.run()
    theirs = []
    for index in range(store.num_messages()):  # it is given its luckiest estimate
        fix = iqbalance.fix_cc(*pmt.to_python(store.get_message(index)).tolist())
        fixed = flowgraph.run(flowgraph.source(frame), fix, flowgraph.Sink()).items
        theirs.append(mirror_band_db(demodulate(CAPTURE, fixed)))
    grid = demodulate(CAPTURE, frame)
    assert mirror_band_db(result.corrected(grid)) + 1.5 < min(theirs) < mirror_band_db(grid) - 1


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
