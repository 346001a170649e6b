# SPDX-License-Identifier: GPL-3.0-or-later
"""gr-fec's Viterbi decoder, and noisy codewords for it and for ours."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Bits, Floats, as_floats
from ..link import ConvolutionalCode
from ..link.coding import TAIL_BITS
from .flowgraphs import Rig, feeds_of, roomy
from .results import Load, PeerMissing

CODEWORDS, BITS = 8, 2**16
LOAD = Load.bits(CODEWORDS * BITS)

_POLYNOMIALS = [109, 79]  # 133 and 171 in octal, read from the other end
_SOFT_STEPS = 48  # for a symbol of 1, as in gr-fec's own extended_decoder


class Codewords(NamedTuple):
    bits: Bits
    soft: Floats

    @classmethod
    def at(cls, ebn0_db: float, rng: np.random.Generator) -> "Codewords":
        bits = rng.integers(2, size=(CODEWORDS, BITS), dtype=np.uint8)
        coded = np.array([ConvolutionalCode().encode(np.pad(row, (0, TAIL_BITS))) for row in bits])
        noise = 10 ** (-ebn0_db / 20) * rng.standard_normal(coded.shape)
        return cls(bits, as_floats(2.0 * coded - 1 + noise))


@contextmanager
def gr_fec_decoder(codewords: Codewords) -> Iterator[Rig]:
    """It is fed bytes, so that it does not pay for their conversion."""
    try:
        from gnuradio import fec
    except ImportError:
        raise PeerMissing("this GNU Radio was built without gr-fec") from None

    def wiring(graph: Any, soft: Any) -> Any:
        kernel = fec.cc_decoder.make(BITS, 7, 2, _POLYNOMIALS, 0, -1, fec.CC_TERMINATED, False)
        decoder = roomy(fec.decoder(kernel, 1, 1), codewords.bits.size)
        graph.connect(soft, decoder)
        return decoder

    levels = np.clip(np.rint(128 + _SOFT_STEPS * codewords.soft), 0, 255).astype(np.uint8)
    with feeds_of(levels.ravel()) as feeds:
        yield Rig(feeds, wiring)
