# SPDX-License-Identifier: GPL-3.0-or-later
import hashlib

import numpy as np
import pytest
from gnuradio.friqir import SpoiledBurst, Waveform, link
from gnuradio.friqir.channel import Multipath
from gnuradio.friqir.link.framing.fragments import fragments_of
from gnuradio.friqir.link.framing.header import Header
from gnuradio.friqir.link.framing.packets import Joiner, Splitter
from hypothesis import given
from hypothesis import strategies as st

from friqir_qa import reference
from friqir_qa.common import RULES, bursts_of, one_packet_a_burst, small, waveforms


def receive(wf, bursts):
    """The packets, and how many bursts were spoiled."""
    receiver, packets, spoiled = link.Receiver(wf), [], 0
    for burst in bursts:
        try:
            packets += receiver.receive(burst)
        except SpoiledBurst:
            spoiled += 1
    return packets, spoiled


def data_of(packets):
    return [packet.data for packet in packets]


@given(
    waveforms(least_pairs=16, least_symbols=16),
    st.lists(st.binary(max_size=200), min_size=1, max_size=5),
)
def test_any_packets_cross_any_waveform(wf, packets):
    received, spoiled = receive(wf, bursts_of(wf, packets)[0] * 0.01j)
    assert (data_of(received), spoiled) == (packets, 0)


@pytest.mark.parametrize("code_rate", ["1/2", "2/3", "3/4"])
@pytest.mark.parametrize("modulation", ["bpsk", "16qam", "256qam"])
def test_the_header_tells_the_receiver_the_scheme(rng, modulation, code_rate):
    wf = small(modulation=modulation, code_rate=code_rate)
    packets = one_packet_a_burst(wf, 2, rng)
    assert data_of(receive(small(), bursts_of(wf, packets)[0])[0]) == packets


def test_the_capacity_of_table_i_is_as_documented():
    assert [link.BurstFormat(Waveform(rule=rule)).capacity for rule in RULES] == [14840, 7400, 7400]


def test_the_burst_format_has_not_changed():
    """Stored recordings depend on it. A change needs a new version, and a reader for this one."""
    digest = hashlib.sha256()
    for rule in RULES:
        for wf in small(rule=rule), Waveform.preset("paper", rule=rule, code_rate="3/4", guard=9):
            grids = bursts_of(wf, [b"one", bytes(range(256)) * 50])[1]
            digest.update(np.round(grids.view(np.float32) * 8).astype(np.int8).tobytes())
    assert digest.hexdigest()[:16] == "9ac625aeec635643"


@pytest.mark.parametrize("rule", RULES)
def test_snr_evm_and_offset_are_reported(rng, rule):
    wf = Waveform(rule=rule)
    (burst,), _ = bursts_of(wf, one_packet_a_burst(wf, 1, rng))
    arriving = Multipath(wf, velocity=-40).process(burst)
    (packet,), _ = receive(wf, [arriving + 0.1 * reference.gaussian(rng, len(burst))])
    assert packet.metadata["snr_db"] == pytest.approx(20, abs=0.3)
    assert packet.metadata["evm_db"] == pytest.approx(
        -19.6 if rule == "standard" else -22.6, abs=0.4
    )
    assert packet.metadata["cfo_hz"] == pytest.approx(40 / wf.wavelength, abs=20)


def test_evm_covers_the_whole_burst_however_short_the_packet(rng):
    wf = Waveform(rule="standard")
    (burst,), _ = bursts_of(wf, [b"short"])
    burst[len(burst) // 2 :] += 0.1 * reference.gaussian(rng, len(burst) // 2)
    (packet,), _ = receive(wf, [burst])
    assert packet.metadata["evm_db"] == pytest.approx(-22.6, abs=0.4)


def test_bursts_with_no_payload_still_differ_and_fill_every_cell():
    wf = small()
    sender = link.Transmitter(wf)
    (one, first), (other, second) = sender.next_burst(), sender.next_burst()
    np.testing.assert_allclose(np.abs(first), 1, atol=1e-6)
    assert np.mean(first[8:] != second[8:]) > 0.5
    assert receive(wf, [one, other]) == ([], 0)


def test_the_usrp_preset_stays_under_full_scale(rng):
    samples, _ = bursts_of(Waveform.preset("usrp"), [rng.bytes(1000)])
    assert 0.3 < np.abs(samples.view(np.float32)).max() < 0.7


def test_near_the_threshold_bursts_are_lost_but_never_wrong(rng):
    wf = small()
    packets = one_packet_a_burst(wf, 300, rng)
    bursts = bursts_of(wf, packets)[0]
    received, spoiled = receive(wf, bursts + 0.9 * reference.gaussian(rng, *bursts.shape))
    assert 30 < spoiled < 270
    assert len(received) == 300 - spoiled
    assert all(packet.data == packets[packet.metadata["sequence"]] for packet in received)


@pytest.mark.parametrize("lost", range(4))
def test_a_packet_that_misses_a_burst_is_dropped_whole(rng, lost):
    wf = small()
    long = rng.bytes(4 * (link.BurstFormat(wf).capacity - 4) - 4)
    bursts = bursts_of(wf, [long, b"next"])[0]
    assert len(bursts) == 5
    assert data_of(receive(wf, np.delete(bursts, lost, axis=0))[0]) == [b"next"]


def test_parts_of_two_packets_do_not_pass_for_one(rng):
    wf = small()
    one, other = (bursts_of(wf, [rng.bytes(150)])[0] for _ in range(2))
    assert receive(wf, [one[0], *other[1:]]) == ([], 1)


@given(st.integers(0, 70))
def test_the_bursts_that_a_packet_takes_are_known_beforehand(length):
    queue = Splitter(capacity=20)
    queue.push(bytes(length))
    assert all(queue.next_payload() for _ in range(queue.bursts_for(length)))
    assert (len(queue), queue.waiting_bytes) == (0, 0)


def test_small_packets_share_a_burst_and_sequence_numbers_wrap():
    queue, joiner = Splitter(capacity=20), Joiner()
    for packet in b"ab", b"", b"cd", bytes(20):
        queue.push(packet)
    received = [
        joiner.push(fragments_of(queue.next_payload()), sequence) for sequence in (65534, 65535, 0)
    ]
    assert received == [[b"ab", b"", b"cd"], [], [bytes(20)]]


@pytest.mark.parametrize("payload", [b"\x03\x00", b"\x03\x00\x00\x05abc", b"\x07\x00\x00\x00"])
def test_a_payload_that_is_no_row_of_fragments_is_spoiled(payload):
    symbols = link.BurstFormat(small()).encode(payload)
    with pytest.raises(SpoiledBurst, match="not a row of fragments"):
        link.Decoder(small()).decode(symbols, np.full(len(symbols), 0.01))


def test_every_wrong_bit_in_a_header_is_noticed():
    header = Header("64qam", "2/3", 513, 70_000)
    assert Header.unpack(header.pack()) == header
    for bit in range(64):
        with pytest.raises(SpoiledBurst):
            Header.unpack((int.from_bytes(header.pack(), "big") ^ 1 << bit).to_bytes(8, "big"))


def test_wrong_arguments_are_named_at_once():
    with pytest.raises(ValueError, match="packet is 'text', and must be bytes"):
        link.Transmitter(small()).queue.push("text")
    with pytest.raises(ValueError, match=r"samples has shape \(88,\).*\(2816,\)"):
        link.Receiver(small()).receive(np.ones(88))


def test_a_burst_too_small_for_packets_is_refused():
    tiny = small(symbols=10)
    assert not link.can_carry_packets(tiny)
    with pytest.raises(ValueError, match="56 data symbols in a burst, too few"):
        link.Transmitter(tiny)


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
