# SPDX-License-Identifier: GPL-3.0-or-later
"""The delay's estimate and its filter against closed forms, and aligning recordings with them."""

import numpy as np
import pytest
from gnuradio.friqir import Waveform, link, radar, waveform
from gnuradio.friqir.apps.sense import Sensing
from gnuradio.friqir.radar.fractional_delay import Interpolator, path_delay
from gnuradio.friqir.recording import Recording
from gnuradio.friqir.recording.radar_pair import RadarPair

from friqir_qa import reference
from friqir_qa.common import db, outside_data

WF = Waveform.preset("usrp", symbols=24)
FREQUENCIES = np.arange(-512, 512) / 1024


def estimate(paths, rng, guard=96, noise=1e-3, response=1):
    sent = reference.qpsk(rng, 8, 1024) * (abs(FREQUENCIES) <= 0.5 - guard / 1024)
    channel = response * sum(gain * np.exp(-2j * np.pi * FREQUENCIES * at) for at, gain in paths)
    phases = rng.uniform(0, 7, 8)
    received = sent * channel * np.exp(1j * phases)[:, None]
    received += noise * reference.gaussian(rng, 8, 1024)
    return path_delay(received, sent, phases, round(paths[0][0]))


@pytest.mark.parametrize("guard", [0, 96, 384])
def test_any_fraction_is_measured(guard, rng):
    for delay in np.arange(16.02, 17, 0.12):
        assert estimate([(delay, 1j)], rng, guard) == pytest.approx(delay, abs=1e-3)


@pytest.mark.parametrize("behind", [-2, 2.1, 2.5, 4, 10.4])
def test_an_echo_10_db_down_hardly_pulls_it(behind, rng):
    for phase in range(6):
        paths = [(16.3, 1), (16.3 + behind, 0.316 * np.exp(1j * phase))]
        assert estimate(paths, rng) == pytest.approx(16.3, abs=0.033)


def test_a_filter_that_droops_tilts_and_disperses_does_not_pull_it(rng):
    response = np.sinc(FREQUENCIES) ** 2 * (1 + 0.2 * FREQUENCIES) * np.exp(2j * FREQUENCIES**2)
    assert estimate([(16.3, 1)], rng, response=response) == pytest.approx(16.3, abs=0.02)


def test_a_whole_delay_stays_whole_in_noise_and_a_fraction_does_not(rng):
    assert estimate([(16.3, 1)], rng, noise=5) == pytest.approx(16.3, abs=0.1)
    assert [estimate([(16, 1)], rng, noise=5) for _ in range(10)].count(16) >= 9


@pytest.mark.parametrize(("guard", "edge"), [(0, 0.465), (96, 0.407), (384, 0.125)])
@pytest.mark.parametrize("fraction", [-0.5, -0.2, 0.02, 0.35, 0.5])
def test_the_filter_delays_each_tone_of_the_band(guard, edge, fraction):
    interpolator, instants = Interpolator(WF.replace(guard=guard)), np.arange(1501)
    inner = instants[interpolator.margin : -interpolator.margin]
    for frequency in np.linspace(-edge, edge, 41):
        tone = np.exp(2j * np.pi * frequency * instants).astype(np.complex64)
        interpolator(tone, fraction, out := np.empty(len(inner), np.complex64))
        error = out - np.exp(2j * np.pi * frequency * (inner + fraction))
        assert db(abs(error).max() ** 2) < -60


def delayed(samples, delay):
    slope = np.exp(-2j * np.pi * np.fft.fftfreq(len(samples)) * delay)
    return np.fft.ifft(np.fft.fft(samples) * slope)


def pair_of(wf, sent, received, folder):
    for name, samples in ("tx", sent), ("rx", received):
        samples.astype("<c8").tofile(folder / f"{name}.cf32")
    return RadarPair(radar.MapSpec(wf), *(Recording(folder / f"{n}.cf32") for n in ("tx", "rx")))


@pytest.fixture(scope="module")
def sent():
    sender = link.Transmitter(WF)
    return np.pad(np.concatenate([sender.next_burst()[0].copy() for _ in range(4)]), (0, 4000))


@pytest.mark.parametrize("delay", [0, 0.2, 46, 46.45, 46.55, 1999.9])
def test_align_leaves_ranges_unbiased(delay, sent, rng, tmp_path):
    turning = np.exp(2j * np.pi * 9 / WF.burst_len * np.arange(len(sent)))
    received = delayed(sent, delay) + 0.1 * delayed(sent, delay + 20.3) * turning
    received += 0.03 * received.conj() + 0.01 * reference.gaussian(rng, len(sent))
    pair, said = pair_of(WF, sent, received, tmp_path), []
    bursts, *_ = Sensing(pair, align=True).run(said.append)
    assert pair.exact_offset == (pytest.approx(delay, abs=0.005) if delay % 1 else delay)
    assert (len(bursts), said) == (4, [])
    for burst in bursts:
        assert burst["detections"][1]["range_m"] / WF.range_resolution == pytest.approx(
            20.3, abs=0.03
        )


@pytest.mark.parametrize("lost", [1, 128, 2040])
def test_align_tells_of_samples_that_were_lost_unmarked(lost, sent, tmp_path):
    received = np.delete(delayed(sent, 46.3), 2 * WF.burst_len + 5000 + np.arange(lost))
    said = []
    Sensing(pair_of(WF, sent, received, tmp_path), align=True).run(said.append)
    assert "in 2 bursts, from burst 2," in said[0]


def test_a_real_capture_aligns_to_the_top_of_its_finely_sampled_profile(tmp_path):
    wf = Waveform(rule="standard", subcarriers=4096, cp_len=512, symbols=17)
    sent, heard = (np.fromfile(outside_data("usrp_ofdm") / f"{n}.cf32", "c8") for n in ("tx", "rx"))
    found = []
    for extra in 0, 0.25, 0.5, 0.75:
        pair = pair_of(wf, sent, delayed(heard, extra), tmp_path)
        assert pair.align()
        found.append(pair.exact_offset - extra)
    assert found == pytest.approx([found[0]] * 4, abs=0.02)

    start = next(pair.starts())
    grids = [waveform.demodulate(wf, x[: wf.burst_len]) for x in (sent[start:], heard[28800:])]
    profile = (abs(np.fft.ifft(grids[1] * grids[0].conj(), 4096 * 64)) ** 2).sum(axis=0)
    assert found[0] == pytest.approx(28800 + profile.argmax() / 64 - start, abs=0.05)


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
