# SPDX-License-Identifier: GPL-3.0-or-later
"""`tx_antennas` and `radar_id`, from what is sent to the map and the link."""

import numpy as np
import pytest
from gnuradio.friqir import InputError, Waveform, channel, link, radar
from gnuradio.friqir.waveform import antenna_signals, demodulate

from friqir_qa.common import RULES, assert_close, db, small

MIMO = small(subcarriers=256, cp_len=96, symbols=64, edge_carriers="rotating", tx_antennas=2)


def packets_in(wf, samples):
    receiver = link.StreamReceiver(wf)
    air = np.pad(samples, 3000)
    air = air + np.float32(0.03 * wf.amplitude) * channel.Noise().draw(len(air))
    return [p.data for frame in receiver.push(air) + receiver.finish() for p in frame.packets]


@pytest.mark.parametrize(("rule", "antennas"), [*((rule, 2) for rule in RULES), ("friqir", 4)])
def test_each_transmitter_sends_the_grid_with_a_phase_slope(rule, antennas):
    wf = MIMO.replace(rule=rule, tx_antennas=antennas)
    samples, grid = link.Transmitter(wf).next_burst()
    assert samples.shape == (antennas, wf.burst_len)
    assert np.array_equal(samples[0], link.Transmitter(wf.replace(tx_antennas=1)).next_burst()[0])
    for antenna, signal in enumerate(samples):
        slope = np.exp(-2j * np.pi * np.arange(-128, 128) * antenna * (96 // antennas) / 256)
        assert_close(demodulate(wf, signal), grid * slope)


@pytest.mark.parametrize("padding", [1, 2])
def test_the_cube_holds_the_gain_of_each_pair_of_antennas(padding):
    samples, grid = link.Transmitter(MIMO).next_burst()
    gains = np.array([[1, 2j, -3], [0.5j, -1j, 2]])  # [transmitter, receiver]
    heard = np.pad(gains.T @ samples, ((0, 0), (7, 0)))[:, : MIMO.burst_len]
    chain = radar.RadarProcessor(MIMO, radar.RadarSettings(range_padding=padding))
    frame = chain(radar.Cpi(heard, grid))
    assert frame.cube.values.shape == (6, 64, 40 * padding)
    assert_close(frame.cube.values[:, 32, 7 * padding], gains.ravel(), 1e-4)


def test_one_transmitters_cross_talk_is_no_echo_in_anothers_share():
    wf = Waveform.preset("usrp", symbols=64, tx_antennas=2)
    samples, grid = link.Transmitter(wf).next_burst()
    heard = samples.sum(axis=0) + 1e-3 * channel.Noise().draw(wf.burst_len)
    (only,) = radar.RadarProcessor(wf)(radar.Cpi(heard, grid)).detections
    assert abs(only.range_m) < 0.5


@pytest.mark.parametrize("gains", [(1, 1), (1, -1), (0, 1), (0.5, 1j)])
@pytest.mark.parametrize("preset", ["paper", "usrp"])
def test_a_link_hears_several_transmitters_as_multipath(preset, gains):
    wf = Waveform.preset(preset, symbols=24, tx_antennas=2)
    sender = link.Transmitter(wf)
    sender.queue.push(b"from both")
    assert packets_in(wf, np.array(gains) @ sender.next_burst()[0]) == [b"from both"]


@pytest.mark.parametrize(
    "fields",
    [{"tx_antennas": 0}, {"tx_antennas": 7}, {"cp_len": 31}, {"radar_id": -1}, {"radar_id": 2**16}],
)
def test_what_does_not_fit_is_refused_by_name(fields):
    with pytest.raises(InputError, match="radar_id" if "radar_id" in fields else "tx_antennas"):
        MIMO.replace(**fields)


def test_signals_are_made_from_one_antennas_samples():
    with pytest.raises(InputError, match="samples"):
        antenna_signals(MIMO, np.zeros((2, 8)))


@pytest.mark.parametrize("code", ["convolutional", "ldpc"])
@pytest.mark.parametrize("rule", RULES)
def test_another_radar_in_step_is_noise_only_with_another_id(rule, code):
    ours = Waveform.preset("usrp", symbols=64, rule=rule, code=code)
    grid = link.Transmitter(ours).next_grid()

    def peak_over_mean_db(radar_id):
        theirs = link.Transmitter(ours.replace(radar_id=radar_id)).next_grid()
        power = radar.RangeDoppler(ours)(theirs, grid)
        return db(power.max() / power.mean())

    assert peak_over_mean_db(0) > 40
    assert max(map(peak_over_mean_db, [1, 2, 65535])) < 14.5  # real noise gives 13 in 65,536 cells


@pytest.mark.parametrize("code", ["convolutional", "ldpc"])
def test_a_link_needs_the_same_id_at_both_ends(code):
    wf = Waveform.preset("usrp", symbols=32, code=code, radar_id=300)
    sender = link.Transmitter(wf)
    sender.queue.push(b"ours")
    samples, _ = sender.next_burst()
    assert packets_in(wf, samples) == [b"ours"]
    assert packets_in(wf.replace(radar_id=0), samples) == []


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
