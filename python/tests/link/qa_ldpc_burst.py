# SPDX-License-Identifier: GPL-3.0-or-later
"""Version 3 of the burst format, and what a fault in such a burst costs."""

import hashlib
import zlib

import numpy as np
import pytest
from gnuradio.friqir import SpoiledBurst, Waveform, link
from gnuradio.friqir.link.framing.fragments import Fragment
from gnuradio.friqir.waveform import layout_of
from gnuradio.friqir.waveform.parameters import BITS_PER_SYMBOL, CODE_RATES, RULES
from gnuradio.friqir.waveform.sequences import random_bits, random_words
from hypothesis import given
from hypothesis import strategies as st

from friqir_qa import reference
from friqir_qa.common import small

MODEM = Waveform.preset("modem")
LONG = MODEM.replace(symbols=720, modulation="qpsk")


def with_crc(data):
    return data + zlib.crc32(data).to_bytes(4, "big")


def bits_of(data):
    return np.unpackbits(np.frombuffer(data, np.uint8))


def interleaved(values):
    return values[np.argsort(random_words(3, len(values)))]


def documented_header(wf, cells, fields):
    """Its places and its symbols, by docs/formats.md."""
    modulation, rate = list(BITS_PER_SYMBOL).index(wf.modulation), CODE_RATES.index(wf.code_rate)
    packed = with_crc(bytes([3 << 5 | modulation << 2 | rate]) + fields)
    h = interleaved(reference.encode(np.append(bits_of(packed), [0] * 6), "1/2"))
    copies = 2 ** sum(cells >= 2**power for power in (12, 14, 16))
    bits = np.array([h[(i + half) % 236] for i in range(236 * copies) for half in (0, 118)])
    level = [1, 1 / 2**0.5, 3 / 10**0.5, 5 / 42**0.5, 9 / 170**0.5][modulation]
    axes = np.where(bits ^ random_bits(4, len(bits)), level, -level)
    groups = min(copies, 4)
    n = 236 * copies // groups
    span = min(8 * n, cells // groups)
    places = [g * (cells // groups) + i * span // n for g in range(groups) for i in range(n)]
    return places, axes[::2] + 1j * axes[1::2] * (wf.modulation != "bpsk")


def documented_burst(wf, packets, sequence, count):
    """The data symbols of a burst of whole packets and one candidate, by docs/formats.md."""
    layout, order = layout_of(wf), BITS_PER_SYMBOL[wf.modulation]
    fragments = [with_crc(b"\3" + len(one).to_bytes(3, "big") + one) for one in packets]
    payload, starts = b"".join(fragments), np.cumsum([0, *map(len, fragments)])[:-1]
    sizes = (sequence, 2), (len(payload), 3), (1, 1), (count, 3)
    fields = b"".join(value.to_bytes(size, "big") for value, size in sizes)
    places, header = documented_header(wf, layout.data_per_burst, fields)

    room = (layout.data_per_burst - len(places)) * order
    lengths = [n for n in (1944, 1296, 648) if room % n <= room // 8]
    n = lengths[0] if lengths else min(1944, 1296, 648, key=lambda n: room % n)
    code = link.LdpcCode(n, wf.code_rate)
    b, stream, words = code.message_bits // 8, with_crc(payload), b""
    for first in range(0, room // n * (b - 1), b - 1):
        within = [start - first + 1 for start in starts if 0 <= start - first < b - 1]
        words += bytes(within[:1] or [0]) + stream[first : first + b - 1].ljust(b - 1, b"\0")
    messages = (bits_of(words) ^ random_bits(5, 8 * len(words), sequence)).reshape(-1, 8 * b)
    coded = code.encode(np.pad(messages, [(0, 0), (0, code.message_bits % 8)])).ravel()
    coded, block = np.resize(coded, room), wf.interleave_symbols * layout.data_per_symbol * order
    sent = np.concatenate([interleaved(coded[i : i + block]) for i in range(0, room, block)])

    symbols = np.zeros(layout.data_per_burst, complex)
    symbols[np.setdiff1d(np.arange(len(symbols)), places)] = link.map_bits(sent, wf.modulation)
    symbols[places] = header
    return symbols


@pytest.mark.parametrize(
    ("symbols", "modulation", "code_rate"),
    [
        (40, "bpsk", "1/2"),
        (54, "qpsk", "2/3"),
        (162, "16qam", "1/2"),
        (400, "64qam", "5/6"),
        (1500, "256qam", "3/4"),
    ],
)
def test_the_bits_are_those_of_the_manual(rng, symbols, modulation, code_rate):
    wf = MODEM.replace(symbols=symbols, modulation=modulation, code_rate=code_rate)
    sender = link.Encoder(wf)
    sender.queue.push(b"earlier")
    sender.next_symbols()
    packets = [b"", rng.bytes(3), rng.bytes(sender.capacity // 4), b"z"][: 4 if symbols > 40 else 3]
    for packet in packets:
        sender.queue.push(packet)
    expected = documented_burst(wf, packets, 1, 1 + len(packets))
    np.testing.assert_allclose(sender.next_symbols(), expected, atol=1e-6)


def test_version_3_has_not_changed():
    """Stored recordings depend on it."""
    sender = link.Encoder(MODEM.replace(papr_candidates=4))
    sender.queue.push(b"payload")
    signs = np.packbits(sender.next_symbols().view(np.float32) > 0)
    assert hashlib.sha256(signs).hexdigest()[:16] == "63812901d5633fe5"


def filled(wf, rng, length):
    """A sender whose next burst is full of whole packets, and those."""
    sender = link.Transmitter(wf)
    packets = [rng.bytes(length) for _ in range(sender.capacity // (length + 8))]
    for packet in packets:
        sender.queue.push(packet)
    return sender, packets


@pytest.mark.parametrize("receiver", ["paper", "joint"])
@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("modulation", BITS_PER_SYMBOL)
def test_every_rule_and_scheme_arrives_and_is_encoded_again(rng, receiver, rule, modulation):
    wf = MODEM.replace(rule=rule, symbols=80, papr_candidates=4)
    sender, stream = link.Transmitter(wf), link.StreamReceiver(wf, receiver)
    for code_rate in CODE_RATES:
        sender.set_scheme(modulation, code_rate)
        packet = rng.bytes(sender.queue.largest_whole)
        sender.queue.push(packet)
        samples, grid = sender.next_burst()
        air = np.pad(samples, 900)
        (frame,) = stream.push(air + 2e-3 * reference.gaussian(rng, len(air)))
        assert [got.data for got in frame.packets] == [packet]
        assert (frame.report["modulation"], frame.report["code_rate"]) == (modulation, code_rate)
        np.testing.assert_array_equal(frame.grid, grid)
    assert (stream.good, stream.packets, stream.lost_packets) == (4, 4, 0)


@pytest.mark.parametrize(
    ("sent", "expected"), [("ldpc", "convolutional"), ("convolutional", "ldpc")]
)
def test_a_receiver_reads_the_code_from_the_header(rng, sent, expected):
    sender, packets = filled(MODEM.replace(code=sent), rng, 100)
    received = link.Receiver(MODEM.replace(code=expected)).receive(sender.next_burst()[0])
    assert [packet.data for packet in received] == packets


@given(st.integers(0, 2**32), st.sampled_from([1, 30, 300]), st.sampled_from([0, 1e9, np.nan]))
def test_a_fault_costs_only_the_packets_near_it(seed, length, value):
    """Also where it takes the first header, and where the variances do not show it."""
    rng = np.random.default_rng(seed)
    sender, packets = filled(LONG, rng, length)
    symbols = sender.next_symbols()
    variance = np.full(len(symbols), 0.05)
    first = max(int(rng.integers(-8000, len(symbols) - 2000)), 0)
    symbols[first : first + 2000] = value * reference.gaussian(rng, 2000)
    measured = {}
    received = [packet.data for packet in link.Decoder(LONG).decode(symbols, variance, measured)]

    lost = len(packets) - len(received)
    assert any(received == packets[:i] + packets[i + lost :] for i in range(len(packets)))
    # 2,000 cells and two interleaver blocks touch four codewords, of 120 bytes each.
    assert 0 < measured["failed_codewords"] <= 4
    assert lost <= 120 * measured["failed_codewords"] / (length + 8) + 2


def test_a_packet_that_holds_fragments_is_never_taken_for_them(rng):
    sender, inner = link.Encoder(LONG), Fragment(True, True, b"forged").pack(is_checked=True)
    sender.queue.push(inner * 200)
    sender.queue.push(b"honest")
    symbols = sender.next_symbols()
    symbols[:1500] = 0  # with the packet's own flags and length
    received = link.Decoder(LONG).decode(symbols, np.full(len(symbols), 0.05))
    assert [packet.data for packet in received] == [b"honest"]


def test_a_damaged_burst_is_reported_counted_and_has_no_grid(rng):
    sender, packets = filled(LONG, rng, 200)
    samples = sender.next_burst()[0]
    samples[40_000:48_000] = 0
    stream = link.StreamReceiver(LONG, "paper")
    frame = stream.receive_at(0, samples)
    assert not frame.report["crc_ok"]
    assert frame.report["reason"] == "some codewords failed"
    assert 0 < frame.report["packets_lost"] == len(packets) - len(frame.packets) < 5
    assert (stream.good, stream.spoiled, stream.lost_packets) == (
        0,
        1,
        frame.report["packets_lost"],
    )
    with pytest.raises(SpoiledBurst, match="no sent grid"):
        _ = frame.grid


def test_a_whole_payload_or_none_comes_from_the_format(rng):
    burst = link.BurstFormat(LONG)
    payload = rng.bytes(burst.capacity)
    symbols = burst.encode(payload)
    variance = np.full(len(symbols), 0.05)
    assert burst.decode(symbols, variance).payload == payload
    symbols[9000:12000] = 0
    with pytest.raises(SpoiledBurst, match="codewords failed"):
        burst.decode(symbols, variance)


@pytest.mark.parametrize(("modulation", "snr_db"), [("bpsk", -3), ("qpsk", 0)])
def test_the_header_outlasts_the_most_robust_payload(rng, modulation, snr_db):
    wf, noise = MODEM.replace(modulation=modulation), 10 ** (-snr_db / 10)
    burst, headers = link.BurstFormat(wf), 0
    symbols = burst.encode(bytes(burst.capacity), 9)
    for _ in range(30):
        x = (symbols + np.sqrt(noise) * reference.gaussian(rng, len(symbols))) / (1 + noise)
        try:
            soft = burst.demap(burst.as_symbols(x, np.full(len(x), noise / (1 + noise))))
        except SpoiledBurst:
            continue
        headers += soft.header.sequence == 9
        assert burst.salvage(soft).damage
    assert headers >= 27


@given(st.lists(st.integers(0, 3000), max_size=12), st.integers(0, 2**32))
def test_every_packet_is_delivered_or_counted_as_schemes_change_and_bursts_go(lengths, seed):
    rng = np.random.default_rng(seed)
    packets = [bytes([number]) + rng.bytes(length) for number, length in enumerate(lengths)]
    sender, stream, received = link.Transmitter(MODEM), link.StreamReceiver(MODEM, "paper"), []
    for packet in packets:
        sender.queue.push(packet)
    for number in range(100):
        sender.set_scheme(rng.choice(["qpsk", "64qam"]), rng.choice(["1/2", "5/6"]))
        is_last, samples = not sender.queue, sender.next_burst()[0]
        if is_last or rng.random() > 0.2:
            received += stream.receive_at(number * MODEM.burst_len, samples).packets
        if is_last:
            break
    data = [packet.data for packet in received]
    assert data == [packet for packet in packets if packet in data]
    assert (stream.packets, stream.lost_packets) == (len(data), len(packets) - len(data))


def test_packets_fill_short_bursts_by_splitting():
    sender = link.Encoder(MODEM)
    for _ in range(20):
        sender.queue.push(bytes(1000))
    bursts = sum(1 for _ in iter(sender.queue.next_payload, b""))
    assert bursts <= 20 * 1000 / (0.9 * sender.capacity)


def test_the_modem_preset_holds_an_ethernet_frame_in_a_short_burst():
    assert link.Encoder(MODEM).queue.largest_whole >= 1540
    assert MODEM.burst_time < 0.01


def test_what_cannot_work_is_refused():
    with pytest.raises(ValueError, match=r"code_rate is '5/6'.*unless code is ldpc"):
        Waveform(code_rate="5/6")
    with pytest.raises(ValueError, match="too few for a header and a packet"):
        link.Transmitter(small(code="ldpc", symbols=24))
    sender = link.Encoder(small(code="ldpc"))
    with pytest.raises(ValueError, match="too few"):
        sender.set_scheme("bpsk", "1/2")
    assert sender.capacity == sender.queue.capacity > 0


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
