# SPDX-License-Identifier: GPL-3.0-or-later
"""The twelve LDPC codes of IEEE 802.11n. Bits are one to a byte."""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ... import _kernels, checks
from ...arrays import Array, Bits, as_bits, as_floats
from ...errors import InputError
from ...waveform.parameters import CODE_RATES
from .ldpc_matrices import BASE_MATRICES

LENGTHS = (648, 1296, 1944)
ITERATIONS = 30

_COLUMNS = 24


@cache
def _kernel(length: int, code_rate: str) -> _kernels.LdpcCode:
    rows = BASE_MATRICES[length, code_rate].replace(".", "-1").strip().splitlines()
    return _kernels.LdpcCode(length // _COLUMNS, np.array([row.split() for row in rows], np.int16))


def _words(name: str, values: ArrayLike, width: int) -> Array:
    words = np.asarray(values)
    if words.ndim not in (1, 2) or words.shape[-1] != width:
        raise InputError(f"{name} has shape {words.shape}, and must have shape (words, {width})")
    return words.reshape(-1, width)


class LdpcCode:
    """A systematic code of `length` bits, the first `message_bits` of which are the message.

    Arrays have a word in each row, and a single row counts as one word. Threads may share a code.
    """

    def __init__(self, length: int = 1944, code_rate: str = "1/2") -> None:
        if np.ndim(length) or length not in LENGTHS:
            raise checks.refusal("length", length, f"one of {', '.join(map(str, LENGTHS))}")
        self.length = int(length)
        self.code_rate = checks.choice("code_rate", code_rate, CODE_RATES)
        kept, whole = map(int, self.code_rate.split("/"))
        self.message_bits = self.length * kept // whole
        self.kernel = _kernel(self.length, self.code_rate)

    def parity_check_matrix(self) -> Bits:
        """H, as [length - message_bits, length]. H c = 0 modulo 2 for every codeword c."""
        return self.kernel.matrix()

    def encode(self, bits: ArrayLike) -> Bits:
        """[words, message_bits] to [words, length]."""
        words = _words("bits", bits, self.message_bits)
        are_bytes = words.dtype == np.uint8  # for which one quick pass will do
        if not (words.max(initial=0) <= 1 if are_bytes else np.isin(words, (0, 1)).all()):
            raise InputError("bits must all be 0 or 1")
        return self.kernel.encode(as_bits(words))

    def decode(
        self,
        llrs: ArrayLike,
        iterations: int = ITERATIONS,
        early_stop: bool = True,
        plain: bool = False,
    ) -> tuple[Bits, NDArray[np.bool_]]:
        """The messages, [words, message_bits], and whether each word converged.

        `llrs` are log-likelihood ratios, [words, length], positive for a 1 and on any scale. int8
        is taken as it is, and other types are quantised. Zero and NaN are erasures. A word has
        converged if it meets every check and no erasure is left; otherwise its bits are the best
        guess. Without `early_stop` every word gets all `iterations`. `plain` leaves out the
        correction of min-sum, for comparing with other decoders.
        """
        iterations = checks.integer("iterations", iterations, 1, 1000)
        early_stop, plain = checks.flag("early_stop", early_stop), checks.flag("plain", plain)
        soft = _words("llrs", llrs, self.length)
        if soft.dtype.kind not in "if":
            raise InputError(f"llrs are {soft.dtype}, and must be floats or signed integers")
        if soft.dtype != np.int8:
            soft = self.kernel.quantise(as_floats(soft))
        return self.kernel.decode(np.ascontiguousarray(soft), iterations, early_stop, not plain)
