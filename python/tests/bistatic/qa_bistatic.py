# SPDX-License-Identifier: GPL-3.0-or-later
"""Two radios in plain NumPy give the maps of one."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio.friqir import InputError, Waveform, _kernels, link, radar
from gnuradio.friqir.bistatic import BistaticReceiver
from gnuradio.friqir.waveform import demodulate
from gnuradio.friqir.waveform.ofdm import modem_of

from friqir_qa import reference
from friqir_qa.common import RULES, assert_close, small
from friqir_qa.two_radios import TwoRadios

WF = Waveform.preset("usrp", subcarriers=256, guard=24, cp_len=64, symbols=128)
APART = TwoRadios(13, 13, start=777.37, noise_db=-45)
# In range cells, velocity cells and dB.
DIRECT, MOVERS = (0, 0, 0), [(6.3, 9.4, -45), (15.6, -21.2, -60)]


def grids_of(wf, count):
    """The first is empty."""
    sender = link.Transmitter(wf)
    first = sender.next_grid()
    sender.queue.push(bytes(range(200)))
    return [first, *(sender.next_grid() for _ in range(count - 1))]


def bursts_in(wf, heard):
    receiver = BistaticReceiver(wf, len(heard))
    return receiver.push(heard) + receiver.finish()


def frames_of(wf, cpis, **settings):
    chain = radar.RadarProcessor(wf, radar.RadarSettings(false_alarm=1e-9, **settings))
    chain.cleaning.prime(cpis)
    return [chain(cpi) for cpi in cpis]


def assert_shows(wf, frame, paths):
    found = [
        (it.range_m / wf.range_resolution, it.velocity_mps / wf.velocity_resolution, it.power_db)
        for it in frame.detections
    ]
    assert len(found) == len(paths), found
    for path in paths:
        assert any((abs(np.subtract(one, path)) < (0.3, 0.3, 2)).all() for one in found), found


def check(wf, radios, paths, shown=None, rise_db=0.3, **settings):
    """Against the floor of an ideal radio with one clock."""
    grids = grids_of(wf, 2)
    ideal = TwoRadios(start=0, noise_db=radios.noise_db).hear(wf, grids[:1], paths)
    (shared,) = frames_of(wf, [radar.Cpi(ideal[0, : wf.burst_len], grids[0])], **settings)
    cpis = [burst.cpi for burst in bursts_in(wf, radios.hear(wf, grids, paths))]
    assert len(cpis) == 2
    for frame in frames_of(wf, cpis, **settings):
        assert radar.floor_db(frame.power) < radar.floor_db(shared.power) + rise_db
        assert_shows(wf, frame, shown or paths)
    return cpis


@pytest.mark.parametrize(("clock", "carrier"), [(0, 0), (13, 13), (-50, 50)])
def test_the_clocks_do_not_show(clock, carrier):
    wf = Waveform.preset("usrp", symbols=64)
    radios = replace(APART, clock_ppm=clock, carrier_ppm=carrier, noise_db=-55, pause=333)
    cpis = check(wf, radios, [DIRECT, *MOVERS])
    assert_close([cpi.time_s * wf.sample_rate for cpi in cpis], radios.starts(wf, 2), 2e-5)
    for frame in frames_of(wf, cpis, keep_phase=True):
        assert frame.cube.values[0, wf.symbols // 2, 0] == pytest.approx(1, abs=2e-3)


@pytest.mark.parametrize(
    "wf",
    [
        Waveform(symbols=64),
        Waveform.preset("modem", cp_len=32),
        WF.replace(rule="standard", modulation="64qam", code="ldpc"),
        WF.replace(rule="iqir", modulation="bpsk", subcarriers=240),
    ],
    ids=["paper", "modem", "standard", "iqir"],
)
def test_any_waveform(wf):
    check(wf, APART, [DIRECT, *MOVERS])


@pytest.mark.parametrize(
    "movers",
    [
        [(0, 30, -45), (0.4, 7.4, -45), (2.2, -21.2, -30)],
        [(1.5, 12, -45), (2.5, -12, -45)],
        [(1.5, 2.2, -35)],
    ],
    ids=["near", "opposite", "slow"],
)
def test_movers_beside_the_direct_path_are_neither_eaten_nor_mirrored(movers):
    check(WF, APART, [DIRECT, *movers], movers, remove_clutter=True)


@pytest.mark.parametrize(
    "paths",
    [
        [(0, 0, -20), (11.4, 0, 0), (22.1, 0, -6), (22.1, 12, -45), (11.4, -25, -60)],
        [(0, 0, -8), (12, 11, 0), (25, -21, -35)],
    ],
    ids=["a wall", "a mover"],
)
def test_the_direct_path_need_not_be_the_strongest(paths):
    check(WF, APART, paths, rise_db=0.6)  # a strong mover's ICI varies with the data


def test_echoes_beyond_half_the_ranges_keep_their_place_and_level():
    check(Waveform(symbols=64), APART, [DIRECT, (333, 0, -20), (400, 9, -45)])


@pytest.mark.parametrize(("rule", "carrier"), [("friqir", 0.1), *((rule, 13) for rule in RULES)])
def test_the_receivers_image_and_dc_do_not_show(rule, carrier):
    radios = replace(APART, carrier_ppm=carrier, rx_image_db=-20, dc_db=-20)
    check(WF.replace(rule=rule), radios, [DIRECT, *MOVERS])


@pytest.mark.parametrize("step", ["cancel_ghosts", "remove_clutter", "cancel_leakage"])
def test_the_chain_cleans_what_the_sender_adds(step):
    radios = replace(APART, tx_image_db=-35, rx_image_db=-25)
    shown = [DIRECT] * (step == "cancel_ghosts") + MOVERS
    check(WF, radios, [DIRECT, *MOVERS], shown, **{step: True})


def test_a_band_limited_direct_path_between_samples_does_not_ring_through_a_short_prefix():
    wf = Waveform.preset("modem")
    samples, sent = link.Transmitter(wf).next_burst()
    padded = np.pad(samples, 624)
    noise = 1e-3 * wf.amplitude * reference.gaussian(np.random.default_rng(0), len(padded))
    delayed = np.fft.ifft(np.fft.fft(padded) * np.exp(-1j * np.pi * np.fft.fftfreq(len(padded))))
    (burst,) = bursts_in(wf, (delayed * np.exp(0.08j * np.arange(len(padded))) + noise)[None])
    shared = radar.Cpi((padded + noise)[624:-624], sent)
    ours, ideal = (radar.floor_db(frames_of(wf, [cpi])[0].power) for cpi in (burst.cpi, shared))
    assert ours < ideal + 1


def test_phase_noise_does_not_show():
    paths = [DIRECT, (12, 0, -20), (24, 0, -40), (1, 30, -50), *MOVERS]
    check(WF, replace(APART, phase_noise_deg=1.5, noise_db=-42), paths, rise_db=1)


def test_a_few_drowned_symbols_are_replaced_and_more_lose_the_burst():
    """The loudest have random phases, and the quietest are only a tenth of the signal."""
    heard = APART.hear(WF, [grids_of(WF, 1)[0]] * 3, [DIRECT, *MOVERS])
    noises = (2, 3), (2, 0.03), (8, 0.3)
    for start, (symbols, level) in zip(APART.starts(WF, 3).astype(int), noises, strict=True):
        hit = heard[0, start + 40 * WF.symbol_len :][: symbols * WF.symbol_len]
        hit += level * reference.gaussian(np.random.default_rng(0), len(hit))
    *few, many = bursts_in(WF, heard)
    for burst in few:
        assert burst.replaced_symbols == 2
        assert_close(burst.cpi.grids(WF)[0], burst.cpi.sent, 0.05)
        assert_shows(WF, frames_of(WF, [burst.cpi])[0], [DIRECT, *MOVERS])
    assert many.cpi is None
    assert "drowned" in many.reason


def test_antennas_in_any_pieces_with_i_and_q_swapped():
    heard = replace(APART, antennas=2).hear(WF, grids_of(WF, 3), [(0, 0, 0, 1.0)])
    receiver, swapped = BistaticReceiver(WF, 2), 1j * heard.conj()
    pieces = np.array_split(swapped, 97, axis=1)
    bursts = [burst for piece in pieces for burst in receiver.push(piece)] + receiver.finish()
    assert [packet.data for burst in bursts for packet in burst.frame.packets] == [
        bytes(range(200))
    ]
    for burst, whole in zip(bursts, bursts_in(WF, swapped), strict=True):
        np.testing.assert_array_equal(burst.cpi.received, whole.cpi.received)
        expected = np.multiply.outer(np.exp([0, 1j]), burst.cpi.sent)
        assert_close(burst.cpi.grids(WF), expected, 0.03)


def test_what_does_not_fit_is_refused_by_name():
    with pytest.raises(InputError, match="samples"):
        BistaticReceiver(WF, 2).push(np.zeros(9))
    with pytest.raises(InputError, match="preamble"):
        BistaticReceiver(small(subcarriers=16, cp_len=0, pilots=2, symbols=99, preamble_symbols=2))


@pytest.mark.parametrize("subcarriers", [50, 256])
def test_kernels_against_sums_of_tones(subcarriers):
    wf, rng = small(subcarriers=subcarriers, cp_len=0), np.random.default_rng(0)
    k, n = np.arange(subcarriers) - subcarriers // 2, np.arange(subcarriers)
    sent = (reference.gaussian(rng, subcarriers) * (abs(k) < 0.4 * subcarriers))[None].astype("c8")
    sfo, middle = 0.05 / subcarriers, (subcarriers - 1) / 2
    instants = (n - middle) / (1 + sfo) + middle - 1.3
    samples = np.exp(2j * np.pi * np.outer(instants, k) / subcarriers + 0.4j) @ sent[0]
    grid = demodulate(wf, samples / np.sqrt(subcarriers))
    _kernels.retime(modem_of(wf), grid, sfo, np.array([1.3]), np.array([0.4]))
    assert_close(grid, sent, 1e-3)

    weights, lags = rng.random(subcarriers, np.float32), np.array([-2, 0, 7])
    taps, energies = _kernels.matched_taps(modem_of(wf), grid, sent, weights, lags)
    assert_close(taps, np.fft.ifft(grid * sent.conj() * weights)[:, lags] * subcarriers)
    assert_close(energies, np.sum(abs(grid) ** 2, axis=1))


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
