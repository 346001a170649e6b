# SPDX-License-Identifier: GPL-3.0-or-later
"""The pseudo-random sequences of the burst format.

All come from SplitMix64, which a few lines rebuild in any language. NumPy's generators would not
do: their streams may change from one release to the next, and recordings must not.
"""

from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from .._kernels import split_mix
from ..arrays import Bits


class Stream(IntEnum):
    """What a sequence is for. Each purpose has seeds of its own."""

    PREAMBLE = 1
    PILOTS = 2
    INTERLEAVER = 3
    HEADER = 4
    SCRAMBLER = 5
    PATTERNS = 6
    CHOICE_HOPS = 7
    CHOICE_WHITENING = 8

    def of_radar(self, radar_id: int) -> int:
        """The stream that takes this one's place for a `Waveform.radar_id`."""
        return self + 256 * radar_id


def random_words(stream: int, count: int, index: int = 0) -> NDArray[np.uint64]:
    """The first outputs of SplitMix64 for the seed ``stream * 2**32 + index``."""
    words = np.empty(count, np.uint64)
    split_mix(stream << 32 | index, words)
    return words


def random_bytes(stream: int, count: int, index: int = 0) -> NDArray[np.uint8]:
    """The bytes of those words, the most significant first."""
    return random_words(stream, -(-count // 8), index).astype(">u8").view(np.uint8)[:count]


def random_bits(stream: int, count: int, index: int = 0) -> Bits:
    """The bits of those words, the most significant first."""
    return np.unpackbits(random_bytes(stream, -(-count // 8), index), count=count)
