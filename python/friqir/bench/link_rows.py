# SPDX-License-Identifier: GPL-3.0-or-later
"""The link: decoder, receiver, transmitter, and the BER sweep."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks
from numpy.random import Generator

from ..arrays import Bits, Floats, as_floats
from ..blocks.receiver import receiver
from ..link import ConvolutionalCode, Receiver, StreamReceiver, Transmitter
from ..link.fec.coding import TAIL_BITS
from ..studies import BerSweep, LinkSetup, open_workers
from ..studies.papr import full_packet
from ..waveform import Waveform
from .flowgraphs import Rig, feeds_of, roomy
from .results import Load, PeerMissing, Result, Speed, require
from .signals import PAPER, USRP, link_burst
from .timing import Contender, Effort, race, repeating

_CODEWORDS, _BITS = 8, 2**16
_DECODED = Load(_CODEWORDS * _BITS, "Mbit")
_POLYNOMIALS = [109, 79]  # 133 and 171 in octal, read from the other end
_SOFT_STEPS = 48  # for a symbol of 1, as in gr-fec's own extended_decoder


def _codewords(ebn0_db: float, rng: Generator) -> tuple[Bits, Floats]:
    """Random bits, and their noisy symbols."""
    bits = rng.integers(2, size=(_CODEWORDS, _BITS), dtype=np.uint8)
    coded = np.array([ConvolutionalCode().encode(np.pad(row, (0, TAIL_BITS))) for row in bits])
    noise = 10 ** (-ebn0_db / 20) * rng.standard_normal(coded.shape)
    return bits.ravel(), as_floats(2.0 * coded - 1 + noise)


@contextmanager
def _gr_fec_decoder(symbols: Floats) -> Iterator[Rig]:
    """It is fed bytes, so that it does not pay for their conversion."""
    try:
        from gnuradio import fec
    except ImportError:
        raise PeerMissing("this GNU Radio was built without gr-fec") from None

    def wiring(graph: Any, soft: Any) -> Any:
        kernel = fec.cc_decoder.make(_BITS, 7, 2, _POLYNOMIALS, 0, -1, fec.CC_TERMINATED, False)
        decoder = roomy(fec.decoder(kernel, 1, 1), _DECODED.amount)
        graph.connect(soft, decoder)
        return decoder

    levels = np.clip(np.rint(128 + _SOFT_STEPS * symbols), 0, 255).astype(np.uint8)
    with feeds_of(levels.ravel()) as feeds:
        yield Rig(feeds, wiring)


def viterbi(effort: Effort, rng: Generator) -> Result:
    code, clean, noisy = ConvolutionalCode(), _codewords(9, rng), _codewords(2, rng)

    def decode(symbols: Floats) -> list[Any]:
        return [code.decode(soft)[:_BITS] for soft in symbols]

    def errors(bits: Bits, symbols: Floats) -> Any:
        """[decoder, stretch]. Errors come in runs, but stretches this long are independent."""
        with _gr_fec_decoder(symbols) as peer:
            results = np.ravel(decode(symbols)), peer.output(2, np.uint8)[: bits.size]
        return np.sum(np.reshape(results != bits, (2, -1, 2048)), axis=2)

    require(not errors(*clean).any(), "both decode without error at 9 dB")
    wrong = errors(*noisy)
    excess, totals = wrong[0] - wrong[1], " against ".join(map(str, wrong.sum(axis=1)))
    claim = f"ours makes no more errors at 2 dB ({totals}), to within three standard deviations"
    check = require(excess.sum() <= 3 * np.linalg.norm(excess), claim)
    with _gr_fec_decoder(noisy[1]) as peer:
        ours, theirs = race(effort, repeating(partial(decode, noisy[1])), peer)
    return Result(check, Speed("ours", ours, _DECODED), Speed("gr-fec", theirs, _DECODED))


def beside_fec(check: str, ours: Contender, size: int, effort: Effort, rng: Generator) -> Result:
    """Ours gives a packet of `size` bytes."""
    with _gr_fec_decoder(_codewords(9, rng)[1]) as peer:
        cost, theirs = race(effort, ours, peer)
    load = Load(8 * size, "Mbit")
    return Result(check, Speed("ours", cost, load), Speed("gr-fec alone", theirs, _DECODED))


def blind_receiver(
    effort: Effort, rng: Generator, snr_db: float = 15, wf: Waveform = USRP
) -> Result:
    (packet, samples), link = link_burst(wf, rng, snr_db), StreamReceiver(wf)
    heard = [got.data for reception in link.push(samples) for got in reception.packets]
    check = require(heard == [packet], "the packet arrives")
    result = beside_fec(check, repeating(partial(link.push, samples)), len(packet), effort, rng)
    require(link.spoiled == 0, "every burst is decoded")
    return result


weak_signal = partial(blind_receiver, snr_db=5)
ldpc_receiver = partial(blind_receiver, wf=USRP.replace(code="ldpc"))
modem_receiver = partial(blind_receiver, snr_db=20, wf=Waveform.preset("modem"))


def to_pdus(graph: Any, samples: Any, store: Any = None) -> None:
    link = receiver(USRP, "blind")
    graph.connect(samples, link)
    if store:
        graph.msg_connect(link, "pdus", store, "store")


def receiver_block(effort: Effort, rng: Generator) -> Result:
    (packet, samples), store = link_burst(USRP, rng), blocks.message_debug()
    with feeds_of(samples) as feeds:
        Rig(feeds, partial(to_pdus, store=store)).graph(2).run()
        heard = [pmt.cdr(store.get_message(index)) for index in range(store.num_messages())]
        arrived = [bytes(pmt.u8vector_elements(data)) for data in heard] == [packet] * 2
        check = require(arrived, "the packets arrive")
        return beside_fec(check, Rig(feeds, to_pdus), len(packet), effort.for_flowgraphs(), rng)


def transmitter(effort: Effort, rng: Generator) -> Result:
    sender, packet = Transmitter(PAPER), full_packet(PAPER, rng)

    def send() -> Any:
        sender.queue.push(packet)
        return sender.next_burst()[0]

    heard = [got.data for got in Receiver(PAPER).receive(send())]
    check = require(heard == [packet], "the packet arrives")
    (cost,) = race(effort, repeating(send))
    return Result(check, Speed("ours", cost, Load(PAPER.burst_len)))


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
    load = Load(channels * len(levels) * link.bits, "Mbit")
    return Result(check, Speed("two workers", two, load), Speed("one", one, load), "wall")
