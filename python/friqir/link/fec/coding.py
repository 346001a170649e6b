# SPDX-License-Identifier: GPL-3.0-or-later
"""Scrambler, convolutional code and interleaver. Bits are one to a byte."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ... import _kernels, checks
from ...arrays import Array, Bits, Indices, as_bits, as_floats
from ...waveform.sequences import Stream, random_words

TAIL_BITS = 6

# Which of the outputs A0 B0 A1 B1 ... are sent, as in IEEE 802.11.
_PUNCTURING = {"1/2": (1, 1), "2/3": (1, 1, 1, 0), "3/4": (1, 1, 1, 0, 0, 1)}


class ConvolutionalCode:
    """The (133, 171) code of constraint length 7, at rate 1/2, 2/3 or 3/4."""

    def __init__(self, code_rate: str = "1/2") -> None:
        self._kept = _PUNCTURING[checks.choice("code_rate", code_rate, _PUNCTURING)]
        self.kernel = _kernels.ConvolutionalCode(as_bits(self._kept))

    def coded_length(self, bits: int) -> int:
        return self.kernel.coded_length(bits)

    def bits_within(self, coded_length: int) -> int:
        """The most bits whose codeword is no longer than `coded_length`."""
        bits = coded_length * len(self._kept) // (2 * sum(self._kept))
        return bits if self.coded_length(bits) <= coded_length else bits - 1

    def encode(self, bits: ArrayLike) -> Bits:
        """Starts in the zero state and adds no tail."""
        return self.kernel.encode(as_bits(bits))

    def decode(self, llrs: ArrayLike, terminated: bool = True) -> Bits:
        """Soft Viterbi decoding of log-likelihood ratios, positive for a 1 and on any scale.

        `terminated` says that the bits end in six zeros, which the result includes.
        """
        ratios = as_floats(llrs)
        count = self.bits_within(len(ratios))
        return np.unpackbits(self.kernel.decode(ratios, count, terminated), count=count)


@lru_cache(maxsize=32)
def _order(size: int, inverse: bool) -> Array:
    order = np.argsort(random_words(Stream.INTERLEAVER, size))
    return np.argsort(order) if inverse else order


def permutation_of(size: int) -> Indices:
    """Which value of an interleaver block is sent in each place."""
    return _order(size, inverse=False).astype(np.uint32)


def _permute(values: Array, block: int, inverse: bool) -> Array:
    block = checks.integer("block", block, 1, 2**31)
    result = np.empty(len(values), values.dtype)
    whole = len(values) // block * block
    for part, size in (slice(whole), block), (slice(whole, None), len(values) - whole):
        if len(values[part]):
            rows, out = values[part].reshape(-1, size), result[part].reshape(-1, size)
            np.take(rows, _order(size, inverse), axis=1, out=out, mode="wrap")  # wrap: unbuffered
    return result


def interleave(values: ArrayLike, block: int) -> Array:
    """Shuffles each block of values in one fixed random order. The last block may be shorter."""
    return _permute(np.asarray(values), block, inverse=False)


def deinterleave(values: ArrayLike, block: int) -> Array:
    return _permute(np.asarray(values), block, inverse=True)
