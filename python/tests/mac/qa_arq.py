# SPDX-License-Identifier: GPL-3.0-or-later
import math
import random

import pytest
from gnuradio.friqir import InputError, Waveform
from gnuradio.friqir.mac import Arq, RateAdapter
from gnuradio.friqir.mac.formats import SPAN, Ack, Segment

from friqir_qa.packet_link import MODEM, ArqLink


def numbered(count, size=1500, first=0):
    return [i.to_bytes(4, "big").ljust(size, b".") for i in range(first, first + count)]


def send(end, packets):
    for packet in packets:
        end.send(packet)
    return packets


def is_in_order_and_once(received, sent):
    rest = iter(sent)
    return all(packet in rest for packet in received)


def test_the_header_is_as_documented():
    segment = Segment(0x01020304, 0x0A0B0C0D, True, 5, 6, 7, b"hi", Ack(8, 9, 0b10_0000_0110))
    packed = bytes.fromhex("fa17 01020304 0a0b0c0d 0005 0006 0007 0008 0009 0002 0602 6869")
    assert (segment.pack(), Segment.unpack(packed)) == (packed, segment)


@pytest.mark.parametrize("is_two_way", [False, True])
@pytest.mark.parametrize("loss", [0, 0.1, 0.3])
def test_a_file_arrives_whole_at_nearly_the_rate_that_the_loss_leaves(loss, is_two_way):
    link = ArqLink(loss=loss)
    sent = [send(link.ends[0], numbered(1000)), send(link.ends[1], numbered(1000 * is_two_way))]
    steps = link.settle()
    assert link.received == sent[::-1]
    assert [end.sender.acknowledged for end in link.ends] == [len(packets) for packets in sent]
    assert 1000 / steps > 0.88 * (1 - loss)
    assert link.paths[0].bursts < 1.08 * 1000 / (1 - loss)
    assert is_two_way or link.paths[1].bursts < 0.3 * link.paths[0].bursts
    assert max(path.longest_queue for path in link.paths) < 26
    assert not link.warnings


@pytest.mark.parametrize(
    ("wf", "pace", "path"),
    [
        (MODEM, 20, {}),
        (MODEM, 1, {"capacity": 390}),
        (MODEM.replace(sample_rate=25e6), 1, {"latency": 40}),
        (Waveform.preset("usrp"), 1, {"capacity": 100_000}),
    ],
    ids=["slow clock", "split packets", "1 ms bursts", "120 ms bursts"],
)
def test_next_to_nothing_is_sent_twice_if_nothing_is_lost(wf, pace, path):
    link = ArqLink(wf=wf, pace=pace, path=path)
    sent = send(link.ends[0], numbered(1500))
    link.settle()
    assert link.received[1] == sent
    assert link.ends[0].sender.retransmitted <= 3


def test_a_packet_of_many_bursts_is_not_repeated_while_it_is_on_the_air():
    link = ArqLink()
    sent = send(link.ends[0], numbered(2, 500_000))
    link.settle()
    assert (link.received[1], link.ends[0].sender.retransmitted) == (sent, 0)


def test_a_loss_is_mended_from_the_next_ack_with_no_timeout():
    link = ArqLink()
    link.run(1)
    sent = send(link.ends[0], numbered(100))
    link.paths[0].loss = 1
    link.step()
    link.paths[0].loss = 0
    while not link.received[1]:
        link.step()
        assert not link.ends[0].sender.timeouts
    link.settle()
    assert (link.received[1], link.ends[0].sender.retransmitted) == (sent, 1)


def test_a_reply_carries_the_ack_and_an_idle_link_is_silent():
    link = ArqLink()
    link.run(1)
    before = [path.bursts for path in link.paths]
    link.ends[0].send(b"ping")
    while not link.received[1]:
        link.step()
    link.ends[1].send(b"")
    link.run(20)
    assert link.received == [[b""], [b"ping"]]
    assert [path.bursts for path in link.paths] == [before[0] + 2, before[1] + 1]


@pytest.mark.parametrize("directions", [(0,), (1,), (0, 1)])
@pytest.mark.parametrize("start", [0, 1], ids=["late start", "outage"])
def test_half_a_minute_of_silence_costs_nothing(start, directions):
    link = ArqLink(loss=0.1)
    sent = send(link.ends[0], numbered(300))
    link.run(start)
    before = link.paths[0].bursts
    for direction in directions:
        link.paths[direction].loss = 1
    link.run(30)
    assert link.paths[0].bursts - before < 100
    assert "does not answer" in "".join(link.warnings)
    for path in link.paths:
        path.loss = 0.1
    assert link.settle() < 700
    assert link.received[1] == sent


@pytest.mark.parametrize("retries", [0, 1, 2])
def test_the_stream_goes_on_past_what_is_given_up(retries):
    link = ArqLink(loss=0.3, retries=retries)
    sent = send(link.ends[0], numbered(2000))
    assert link.settle() < 3300
    sender, receiver = link.ends[0].sender, link.ends[1].receiver
    assert is_in_order_and_once(link.received[1], sent)
    assert sender.acknowledged + sender.given_up == receiver.delivered + receiver.skipped == 2000
    assert receiver.skipped / 2000 == pytest.approx(0.3 ** (retries + 1), rel=0.3)
    assert receiver.skipped <= sender.given_up


def test_numbers_wrap_around():
    link, sent = ArqLink(loss=0.2, path={"capacity": 10**5}), []
    link.ends[0].sender.capacity = 10**5
    for first in 0, 35_000:
        sent += send(link.ends[0], numbered(35_000, 4, first))
        link.settle()
    assert link.received[1] == sent


def test_a_sender_that_hears_nothing_never_runs_further_ahead_than_numbers_can_tell():
    link = ArqLink(retries=0, window=1, pace=200)
    link.run(20)
    link.paths[0].loss, link.ends[0].sender.capacity = 1, 4
    sent = send(link.ends[0], numbered(SPAN + 50, 4))
    for _ in range(SPAN + 100):
        link.step()
    assert link.ends[0].sender.given_up == SPAN
    link.paths[0].loss, link.ends[0].sender.capacity = 0, 1550
    link.settle()
    assert link.received[1] == sent[SPAN:]


def test_an_idle_end_learns_of_a_restart_and_so_loses_nothing():
    link = ArqLink()
    sent = send(link.ends[0], numbered(5))
    link.settle()
    link.ends[1] = link.new_end()
    link.run(0.5)
    sent += send(link.ends[0], numbered(5, first=5))
    link.settle()
    assert link.received[1] == sent


@pytest.mark.parametrize("seed", range(40))
def test_any_mix_of_faults_leaves_every_packet_delivered_once_in_order_or_counted(seed):
    chance = random.Random(seed)
    path = {"duplication": 0.1, "latency": chance.randrange(8)}
    link = ArqLink(seed, chance.random() / 2, path=path, retries=chance.choice([0, 2, 100]))
    sent, given = [[], []], {}
    for _ in range(600):
        side = chance.randrange(2)
        end, path, fault = link.ends[side], link.paths[side], chance.random()
        packets = numbered(chance.choice([0, 0, 1, 3]), chance.randrange(4, 2000), len(sent[side]))
        sent[side] += send(end, packets)
        given[end] = given.get(end, 0) + len(packets)
        if fault < 0.005:
            link.ends[side] = link.new_end()
        elif fault < 0.02:
            link.paths[1 - side].queue += list(path.queue)[:3]  # its own packets
        elif fault < 0.05:
            path.queue.append(chance.choice([b"", b"\xfa\x15", b"\xfa\x17"]) + chance.randbytes(30))
        link.step()
    for path in link.paths:
        path.loss = 0
    link.settle()
    link.run(1)
    for side, end in enumerate(link.ends):
        assert end.sender.acknowledged + end.sender.given_up == given.get(end, 0)
        assert end.sender.waiting_bytes == 0
        assert is_in_order_and_once(link.received[1 - side], sent[side])
        assert len(link.received[1 - side]) >= end.sender.acknowledged
    for side in 0, 1, 0:  # the first may find that the peer has restarted
        link.ends[side].send(last := chance.randbytes(8))
        link.settle()
    assert link.received[1][-1] == last


def test_a_former_peer_that_comes_back_gets_nothing_twice():
    link = ArqLink()
    first = link.ends[0]
    sent = send(first, numbered(3))
    while len(link.received[1]) < 3:
        link.step()
    link.ends[0] = link.new_end()
    link.run(1)
    link.ends[0] = first
    link.run(2)
    sent += send(first, numbered(3, first=3))
    link.settle()
    assert link.received[1] == sent


def test_foreign_and_own_packets_are_dropped_with_their_cause():
    warnings = []
    end = Arq(MODEM, warn=warnings.append)
    causes = {
        b"plain": "no header of ARQ",
        RateAdapter(MODEM).send(b"adapted", 0): "a packet of rate adaptation",
        b"\xfa\x20" + bytes(20): "not of version 1",
        end.poll(0)[0]: "own packet",
    }
    for packet, cause in causes.items():
        assert end.receive(packet, 0) == []
        assert cause in warnings.pop()
    assert (end.foreign, end.deadline) == (4, math.inf)


def test_the_queue_is_bounded_in_packets_and_bytes():
    end = Arq(MODEM, max_waiting=3)
    send(end, [bytes(2**25 + 1), *numbered(5)])
    assert (len(end.sender), end.dropped) == (3, 3)


@pytest.mark.parametrize("name", ["window", "retries", "max_waiting", "seed"])
def test_a_wrong_parameter_is_named(name):
    with pytest.raises(InputError, match=f"{name} is -1"):
        Arq(MODEM, **{name: -1})


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
