# SPDX-License-Identifier: GPL-3.0-or-later
"""How each code fills a burst that has room for so many coded bits. `Codec` describes the rest."""

import numpy as np

from ..._kernels import BitMapper
from ...arrays import Array, Bits, Floats
from .coding import TAIL_BITS, ConvolutionalCode
from .ldpc import LENGTHS, LdpcCode

_Received = tuple[Array, Floats, Bits]
"""The soft bits of all data symbols, the SLM patterns, and each OFDM symbol's choice."""


class OneCodeword:
    """The convolutional code. Its tail follows the last bit in use, and filling follows that."""

    def __init__(self, code_rate: str, room: int) -> None:
        self._code, self._room = ConvolutionalCode(code_rate), room
        self.bits = self._code.bits_within(room) - TAIL_BITS
        # One bit more than fits fills what puncturing would leave of the last symbol.
        self.filled_bytes = self.word_bytes = (self.bits + TAIL_BITS) // 8 + 1

    def coded_length(self, bits: int) -> int:
        return self._code.coded_length(bits + TAIL_BITS)

    def encode(self, filled: Array, bits: int) -> Bits:
        message = np.unpackbits(filled)
        message[bits : bits + TAIL_BITS] = 0
        return self._code.kernel.encode(message)[: self._room]

    def decode(self, mapper: BitMapper, received: _Received, bits: int) -> tuple[Array, Array]:
        return mapper.viterbi(*received, self._code.kernel, bits + TAIL_BITS), np.ones(1, bool)


def codeword_length(room: int) -> int:
    """The longest that leaves at most an eighth of the room unused, or else the least."""
    return min(sorted(LENGTHS, reverse=True), key=lambda length: max(room % length, room // 8))


class LdpcWords:
    """A row of LDPC codewords of whole bytes each. The first coded bits fill what they leave."""

    def __init__(self, code_rate: str, room: int) -> None:
        self._code, self._room = LdpcCode(codeword_length(room), code_rate), room
        self.word_bytes = self._code.message_bits // 8
        self.filled_bytes = room // self._code.length * self.word_bytes
        self.bits = 8 * self.filled_bytes

    def coded_length(self, bits: int) -> int:
        return -(-bits // (8 * self.word_bytes)) * self._code.length

    def encode(self, filled: Array, bits: int) -> Bits:
        rows = filled.reshape(-1, self.word_bytes)
        coded = self._code.encode(np.unpackbits(rows, axis=1, count=self._code.message_bits))
        return np.append(coded, coded[0, : self._room - coded.size])

    def decode(self, mapper: BitMapper, received: _Received, bits: int) -> tuple[Array, Array]:
        soft = mapper.deinterleave(*received, self.coded_length(bits))
        messages, is_valid = self._code.decode(soft.reshape(-1, self._code.length))
        return np.packbits(messages[:, : 8 * self.word_bytes], axis=1).ravel(), is_valid
