# SPDX-License-Identifier: GPL-3.0-or-later
"""The LDPC code of 1,944 bits at rate 1/2."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator

from ..arrays import Array, Bits, Floats, as_floats
from ..link import LdpcCode
from .flowgraphs import Rig, feeds_of
from .link_rows import beside_fec
from .results import Load, PeerMissing, Result, Speed, require
from .timing import Contender, Effort, race, repeating

_WORDS, _PEER_WORDS, _ITERATIONS = 512, 8, 10
_EBN0_DB = 4
_SOFT_STEPS = 4  # for a ratio of 1


def _received(code: LdpcCode, rng: Generator) -> tuple[Bits, Floats]:
    """Random messages, and their log-likelihood ratios after BPSK in white noise."""
    bits = rng.integers(2, size=(_WORDS, code.message_bits), dtype=np.uint8)
    variance = 10 ** (-_EBN0_DB / 10)
    symbols = rng.normal(2.0 * code.encode(bits) - 1, np.sqrt(variance))
    return bits, as_floats(2 * symbols / variance)


def _decoder(code: LdpcCode, bits: Bits, llrs: Floats, **options: Any) -> tuple[str, Contender]:
    """It is fed bytes, as it is in the receiver."""
    soft = np.clip(np.rint(_SOFT_STEPS * llrs), -127, 127).astype(np.int8)
    decode = partial(code.decode, soft, **options)
    check = require(np.array_equal(decode()[0], bits), f"every word decodes at {_EBN0_DB} dB")
    return check, repeating(decode)


def _alist(matrix: Bits) -> str:
    """MacKay's format: sizes, degrees, and the ones of each column and row, counted from 1."""
    columns, rows = ([np.flatnonzero(line) + 1 for line in m] for m in (matrix.T, matrix))
    degrees = [[len(ones) for ones in side] for side in (columns, rows)]
    lines: list[Any] = [matrix.shape[::-1], map(max, degrees), *degrees, *columns, *rows]
    return "".join(" ".join(map(str, line)) + "\n" for line in lines)


@contextmanager
def _gr_fec_decoder(code: LdpcCode, llrs: Floats) -> Iterator[Rig]:
    try:
        from gnuradio import fec
    except ImportError:
        raise PeerMissing("this GNU Radio was built without gr-fec") from None

    def parity_first(words: Array) -> Array:
        """gr-fec takes the last bits for the message."""
        return np.roll(words, -code.message_bits, axis=1)

    def wiring(graph: Any, soft: Any) -> Any:
        decoder = fec.decoder(kernel, 4, 1)
        graph.connect(soft, decoder)
        return decoder

    with feeds_of(parity_first(llrs).ravel()) as feeds:
        path = feeds[0].path.with_name("alist")
        path.write_text(_alist(parity_first(code.parity_check_matrix())))
        make = partial(fec.ldpc_decoder.make, str(path), max_iterations=_ITERATIONS)
        try:
            kernel = make(sigma=np.sqrt(0.5))  # it divides its input by twice the variance
        except TypeError:  # later versions take ratios, and no sigma
            kernel = make()
        yield Rig(feeds, wiring)


def fixed(effort: Effort, rng: Generator) -> Result:
    code = LdpcCode()
    bits, llrs = _received(code, rng)
    check, decoder = _decoder(code, bits, llrs, iterations=_ITERATIONS, early_stop=False)
    with _gr_fec_decoder(code, llrs[:_PEER_WORDS]) as peer:
        expected = bits[:_PEER_WORDS].ravel()
        found = peer.output(2, np.uint8)[: expected.size]
        require(np.array_equal(found, expected), "gr-fec decodes the same messages")
        ours, theirs = race(effort, decoder, peer)
    load, peer_load = Load(llrs.size, "Mbit"), Load(_PEER_WORDS * code.length, "Mbit")
    return Result(check, Speed("ours", ours, load), Speed("gr-fec", theirs, peer_load))


def beside_viterbi(effort: Effort, rng: Generator) -> Result:
    code = LdpcCode()
    bits, llrs = _received(code, rng)
    check, decoder = _decoder(code, bits, llrs, iterations=_ITERATIONS, early_stop=False)
    return beside_fec(check, decoder, bits.size // 8, effort, rng)


def early_stop(effort: Effort, rng: Generator) -> Result:
    code = LdpcCode()
    bits, llrs = _received(code, rng)
    check, decoder = _decoder(code, bits, llrs)
    (cost,) = race(effort, decoder)
    return Result(check, Speed("ours", cost, Load(llrs.size, "Mbit")))


def encoder(effort: Effort, rng: Generator) -> Result:
    code = LdpcCode()
    bits = rng.integers(2, size=(_WORDS, code.message_bits), dtype=np.uint8)
    words = code.encode(bits)
    odd = any((words[:, ones == 1].sum(axis=1) % 2).any() for ones in code.parity_check_matrix())
    is_systematic = np.array_equal(words[:, : code.message_bits], bits)
    check = require(is_systematic and not odd, "each word holds its message and meets every check")
    (cost,) = race(effort, repeating(partial(code.encode, bits)))
    return Result(check, Speed("ours", cost, Load(words.size, "Mbit")))
