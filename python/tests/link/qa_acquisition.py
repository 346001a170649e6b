# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio.friqir import Imbalance, Waveform, link
from gnuradio.friqir.channel import Ensemble, modulate_with_clock_offset
from gnuradio.friqir.link import stream_receiver
from gnuradio.friqir.studies.acquisition import lost_in_a_stream
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from friqir_qa import reference
from friqir_qa.common import (
    RULES,
    assert_close,
    bursts_of,
    one_packet_a_burst,
    random_burst,
    small,
    waveforms,
)

WAVEFORMS = {
    "paper": Waveform(),
    "usrp": Waveform.preset("usrp", symbols=300),
    "small": small(symbols=64),
}


def over_the_air(wf, rng, gaps, subcarriers=0.0, ppm=0.0, snr_db=15, taps=(1,), dc=0):
    """Packets, where their bursts start, and the stream."""
    packets, pieces, starts = one_packet_a_burst(wf, len(gaps), rng), [], []
    for gap, grid in zip(gaps, bursts_of(wf, packets)[1], strict=True):
        starts.append(sum(map(len, pieces)) + gap)
        pieces.append(modulate_with_clock_offset(wf, grid, ppm, gap))
    power = np.mean(np.abs(pieces[0][gaps[0] :]) ** 2)
    stream = np.convolve(np.concatenate(pieces), taps) / np.sqrt(power)
    stream *= np.exp(2j * np.pi * subcarriers / wf.subcarriers * np.arange(len(stream)))
    return (
        packets,
        starts,
        stream + dc + 10 ** (-snr_db / 20) * reference.gaussian(rng, len(stream)),
    )


def packets_of(receptions):
    return [packet.data for reception in receptions for packet in reception.packets]


@pytest.mark.parametrize(("ppm", "delay"), [(0, 0), (900, 2.3), (-700, 0.6)])
def test_the_clock_offset_model_is_the_sum_of_tones(rng, ppm, delay):
    wf = small(symbols=70)
    grid = random_burst(wf, rng)[1]
    samples = modulate_with_clock_offset(wf, grid, ppm, delay)
    n = np.arange(len(samples))
    assert_close(samples, reference.echo(wf, grid, n - (n - delay) * (1 + ppm * 1e-6), 0, len(n)))


@pytest.mark.parametrize(
    ("subcarriers", "ppm", "gain"), [(4, 40, 1e-5), (-4, -40, 3e4), (0.5, -40, 1), (0, 0, 1)]
)
@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("name", WAVEFORMS)
def test_bursts_are_found_and_measured_at_the_corners(rng, name, rule, subcarriers, ppm, gain):
    wf = WAVEFORMS[name].replace(rule=rule)
    taps = np.array([0.8, 0, 0.5j, 0, 0, 0, -0.33])
    packets, starts, stream = over_the_air(
        wf, rng, [0, 0, 12_345], subcarriers, ppm, 15, taps, 2 - 1j
    )
    receptions = link.StreamReceiver(wf).push(gain * stream)
    assert packets_of(receptions) == packets
    spacing = wf.sample_rate / wf.subcarriers
    for start, report in zip(starts, (reception.report for reception in receptions), strict=True):
        assert report["sample_start"] == pytest.approx(start, abs=2)
        assert report["cfo_hz"] == pytest.approx(subcarriers * spacing, abs=0.002 * spacing)
        assert report["snr_db"] == pytest.approx(16 if name == "usrp" else 15, abs=1.2)
        assert report["clock_ppm"] == pytest.approx(ppm, abs=15 if name == "small" else 0.5)
        assert report["clipping"] == 0


@pytest.mark.parametrize("corner", range(4))
@pytest.mark.parametrize("size", [{}, {"subcarriers": 4096, "cp_len": 512}])
def test_the_path_may_move_by_samples_within_the_preamble(size, corner):
    indices = range(10 * corner, 10 * corner + (3 if size else 10))
    assert lost_in_a_stream(Waveform(symbols=40, **size), indices, corner, 15, seed=0) == (0, 0)


def test_the_whole_usrp_burst_drifts_by_most_of_its_prefix_and_arrives(rng):
    wf = Waveform.preset("usrp")
    packets, _, stream = over_the_air(wf, rng, [777], -1.5, 40, taps=Ensemble(wf)[1].taps)
    assert packets_of(link.StreamReceiver(wf).push(stream)) == packets


@pytest.mark.parametrize("rule", ["iqir", "friqir"])
@pytest.mark.parametrize("subcarriers", [0, 0.02, -3.3])
def test_the_papers_channels_and_imbalance_do_not_mislead_it(rng, rule, subcarriers):
    wf = Waveform(rule=rule, symbols=40)
    for index in range(8):
        packets = one_packet_a_burst(wf, 1, rng)
        sent = Imbalance.paper_transmitter().apply(np.pad(bursts_of(wf, packets)[0][0], 999))
        arriving = np.convolve(sent, Ensemble(wf)[index].taps)
        arriving *= np.exp(2j * np.pi * subcarriers / 512 * np.arange(len(arriving)))
        arriving += 0.1 * reference.gaussian(rng, len(arriving))
        assert (
            packets_of(link.StreamReceiver(wf).push(Imbalance.paper_receiver().apply(arriving)))
            == packets
        )


@settings(max_examples=150)
@given(waveforms(least_pairs=24, least_symbols=12), st.integers(0, 3000))
def test_any_waveform_that_can_be_found_is_found_by_its_last_sample(wf, gap):
    assume(link.can_acquire(wf))
    packets = one_packet_a_burst(wf, 2, np.random.default_rng(gap))
    receptions = link.StreamReceiver(wf).push(np.pad(bursts_of(wf, packets)[0].ravel(), (gap, 0)))
    assert packets_of(receptions) == packets
    assert [found.report["sample_start"] for found in receptions] == [gap, gap + wf.burst_len]


def test_256qam_survives_the_offsets(rng):
    wf = WAVEFORMS["usrp"].replace(modulation="256qam", code_rate="3/4")
    packets, _, stream = over_the_air(wf, rng, [50, 0], 2.4, 20, 35, dc=0.1)
    assert packets_of(link.StreamReceiver(wf).push(stream)) == packets


@settings(max_examples=15)
@given(st.lists(st.integers(0, 30_000), max_size=30))
def test_results_do_not_depend_on_the_pieces(cuts):
    wf = WAVEFORMS["small"]
    packets, _, stream = over_the_air(wf, np.random.default_rng(1), [700, 0, 9000], 1.7, 30)
    receiver = link.StreamReceiver(wf)
    in_pieces = [
        found for piece in np.split(stream, sorted(cuts)) for found in receiver.push(piece)
    ]
    assert in_pieces == link.StreamReceiver(wf).push(stream)
    assert packets_of(in_pieces) == packets


@pytest.mark.parametrize("name", WAVEFORMS)
@pytest.mark.parametrize(
    "kind", ["silence", "noise", "dc", "tone", "tones in noise", "nan", "other ofdm"]
)
def test_nothing_else_is_a_burst_or_causes_more_work(rng, monkeypatch, name, kind):
    wf, n = WAVEFORMS[name], np.arange(10**6)
    tones = [np.exp(2j * np.pi * f * n) for f in (0.1234, 3 / wf.subcarriers, -0.25)]
    stream = {
        "silence": lambda: 0 * n,
        "noise": lambda: reference.gaussian(rng, len(n)),
        "dc": lambda: 1 + 0.001 * reference.gaussian(rng, len(n)) * (n > 500_000),
        "tone": lambda: np.where(n < 500_000, tones[0], tones[1]),
        "tones in noise": lambda: sum(tones) + 0.5 + 0.03 * reference.gaussian(rng, len(n)),
        "nan": lambda: np.where(n % 1000, np.nan, np.inf),
        "other ofdm": lambda: reference.modulate(
            wf, reference.qpsk(rng, len(n) // wf.symbol_len, wf.subcarriers)
        ),
    }[kind]()
    attempts, lock_on = [], stream_receiver.lock_on
    monkeypatch.setattr(stream_receiver, "lock_on", lambda *a: attempts.append(a) or lock_on(*a))
    receiver = link.StreamReceiver(wf)
    assert receiver.push(stream) + receiver.finish() == []
    assert len(attempts) <= 2


@pytest.mark.parametrize("kept", [0.03, 0.1, 0.3, 0.7])
def test_a_burst_that_is_cut_off_does_not_take_the_next_with_it(rng, kept):
    wf = Waveform(symbols=64)
    packets = one_packet_a_burst(wf, 4, rng)
    bursts = list(bursts_of(wf, packets)[0])
    bursts[1] = bursts[1][: int(kept * wf.burst_len)]
    receiver = link.StreamReceiver(wf)
    assert packets_of(receiver.push(np.concatenate(bursts))) == [packets[0], *packets[2:]]
    assert receiver.spoiled + receiver.missed == 1


@pytest.mark.parametrize("missing_symbols", [1, 3, 9, 30])
def test_nor_does_one_whose_short_packet_survives(missing_symbols):
    wf = Waveform(symbols=64)
    sender, bursts = link.Transmitter(wf), []
    for packet in b"first", b"second":
        sender.queue.push(packet)
        bursts.append(sender.next_burst()[0])
    stream = np.append(bursts[0][: -missing_symbols * wf.symbol_len - 77], bursts[1])
    assert packets_of(link.StreamReceiver(wf).push(stream)) == [b"first", b"second"]


def test_spoiled_and_missing_bursts_are_counted_and_clipping_is_reported(rng):
    wf = Waveform(symbols=64)
    packets = one_packet_a_burst(wf, 7, rng)
    bursts = bursts_of(wf, packets)[0]
    bursts[1, 40_000:45_000], bursts[2:4] = np.nan, 0
    bursts[4] = np.clip(bursts[4].view(np.float32), -1.5, 1.5).view(np.complex64)
    receiver = link.StreamReceiver(wf)
    receptions = receiver.push(bursts.ravel()[:-20_000]) + receiver.finish()
    assert packets_of(receptions) == [packets[0], packets[4], packets[5]]
    assert [r.report["crc_ok"] for r in receptions] == [True, False, True, True, False]
    assert (receiver.good, receiver.spoiled, receiver.missed) == (3, 2, 2)
    assert receptions[2].report["clipping"] == pytest.approx(0.1336 / 2, abs=0.005)


def test_a_preamble_that_is_too_small_is_refused():
    wf = small(subcarriers=16, cp_len=4, symbols=200, preamble_symbols=2, pilots=2)
    assert not link.can_acquire(wf)
    with pytest.raises(ValueError, match="too small a preamble"):
        link.StreamReceiver(wf).push(np.zeros(10))


@pytest.mark.parametrize(
    "changes", [{"symbols": 17}, {"symbols": 24}, {"symbols": 28, "rule": "standard"}]
)
def test_bursts_that_are_mostly_preamble_are_found_back_to_back(changes, rng):
    wf = Waveform.preset("usrp", **changes)
    packets = one_packet_a_burst(wf, 12, rng)
    receiver = link.StreamReceiver(wf)
    found = receiver.push(bursts_of(wf, packets)[0].ravel()) + receiver.finish()
    assert [burst.report["sample_start"] for burst in found] == [
        n * wf.burst_len for n in range(12)
    ]
    assert [packet.data for burst in found for packet in burst.packets] == packets


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
