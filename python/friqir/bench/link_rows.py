# SPDX-License-Identifier: GPL-3.0-or-later
"""The link: decoder, receiver, transmitter, and the BER sweep."""

from functools import partial
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks
from numpy.random import Generator

from ..blocks.receiver import receiver
from ..link import ConvolutionalCode, Receiver, StreamReceiver, Transmitter
from ..studies import BerSweep, LinkSetup, open_workers
from ..studies.papr import full_packet
from .flowgraphs import Rig, feeds_of
from .link_peer import BITS, LOAD, Codewords, gr_fec_decoder
from .results import Load, Result, Speed, require
from .signals import PAPER, USRP, link_burst
from .timing import Contender, Effort, race, repeating


def viterbi(effort: Effort, rng: Generator) -> Result:
    code, clean, noisy = ConvolutionalCode(), Codewords.at(9, rng), Codewords.at(2, rng)

    def decode(codewords: Codewords) -> list[Any]:
        return [code.decode(soft)[:BITS] for soft in codewords.soft]

    def errors(codewords: Codewords) -> Any:
        """[decoder, stretch]. Errors come in runs, but stretches this long are independent."""
        with gr_fec_decoder(codewords) as peer:
            results = np.ravel(decode(codewords)), peer.output(2, np.uint8)[: codewords.bits.size]
        return np.sum(np.reshape(results != codewords.bits.ravel(), (2, -1, 2048)), axis=2)

    require(not errors(clean).any(), "both decode without error at 9 dB")
    wrong = errors(noisy)
    excess, totals = wrong[0] - wrong[1], " against ".join(map(str, wrong.sum(axis=1)))
    claim = f"ours makes no more errors at 2 dB ({totals}), to within three standard deviations"
    check = require(excess.sum() <= 3 * np.linalg.norm(excess), claim)
    with gr_fec_decoder(noisy) as peer:
        ours, theirs = race(effort, repeating(partial(decode, noisy)), peer)
    return Result(check, Speed("ours", ours, LOAD), Speed("gr-fec", theirs, LOAD))


def _beside_gr_fec(ours: Contender, packet: bytes, effort: Effort, rng: Generator) -> list[Speed]:
    with gr_fec_decoder(Codewords.at(9, rng)) as peer:
        cost, theirs = race(effort, ours, peer)
    return [Speed("ours", cost, Load.bits(8 * len(packet))), Speed("gr-fec alone", theirs, LOAD)]


def blind_receiver(effort: Effort, rng: Generator, snr_db: float = 15) -> Result:
    (packet, samples), link = link_burst(USRP, rng, snr_db), StreamReceiver(USRP)
    heard = [got.data for reception in link.push(samples) for got in reception.packets]
    check = require(heard == [packet], "the packet arrives")
    speeds = _beside_gr_fec(repeating(partial(link.push, samples)), packet, effort, rng)
    require(link.spoiled == 0, "every burst is decoded")
    return Result(check, speeds[0], speeds[1])


weak_signal = partial(blind_receiver, snr_db=5)


def to_pdus(graph: Any, samples: Any, store: Any = None) -> None:
    link = receiver(USRP, "blind")
    graph.connect(samples, link)
    if store:
        graph.msg_connect(link, "pdus", store, "store")


def receiver_block(effort: Effort, rng: Generator) -> Result:
    (packet, samples), store = link_burst(USRP, rng), blocks.message_debug()
    with feeds_of(samples) as feeds:
        rig = Rig(feeds, to_pdus)
        rig.graph(2, partial(to_pdus, store=store)).run()
        heard = [pmt.cdr(store.get_message(index)) for index in range(store.num_messages())]
        arrived = [bytes(pmt.u8vector_elements(data)) for data in heard] == [packet] * 2
        check = require(arrived, "the packets arrive")
        speeds = _beside_gr_fec(rig, packet, effort.for_flowgraphs(), rng)
    return Result(check, speeds[0], speeds[1])


def transmitter(effort: Effort, rng: Generator) -> Result:
    sender, packet = Transmitter(PAPER), full_packet(PAPER, rng)

    def send() -> Any:
        sender.queue.push(packet)
        return sender.next_burst()[0]

    heard = [got.data for got in Receiver(PAPER).receive(send())]
    check = require(heard == [packet], "the packet arrives")
    (cost,) = race(effort, repeating(send))
    return Result(check, Speed("ours", cost, Load.samples(PAPER.burst_len)))


def sweep(effort: Effort, rng: Generator) -> Result:
    """From before the workers start until they have ended, as `friqir ber` runs it."""
    link, levels, seed = LinkSetup(PAPER), range(4, 13), int(rng.integers(2**32))
    channels, counts = 400 if effort.seconds else 9, set()

    def run(workers: int) -> None:
        study = BerSweep(link, levels, channels=channels, precision=0, seed=seed)
        with open_workers(workers) as pool:
            study.run(pool)
        counts.add(tuple(point.errors for point in study.points()))

    once = Effort(min(effort.rounds, 3), 0)
    two, one = race(once, repeating(partial(run, 2)), repeating(partial(run, 1)))
    check = require(len(counts) == 1, "the counts of errors are identical")
    load = Load.bits(channels * len(levels) * link.bits)
    return Result(check, Speed("two workers", two, load), Speed("one", one, load), "wall")
