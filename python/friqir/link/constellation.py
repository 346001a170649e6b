# SPDX-License-Identifier: GPL-3.0-or-later
"""A few of a burst's equalised data symbols, for a display."""

from functools import lru_cache

from .._kernels import DataSymbols
from ..arrays import Complex, as_complex
from ..waveform import Waveform, layout_of
from .framing.header import version_for
from .framing.header_cells import header_cells_of

_MOST_POINTS = 1024
_ERASED = 0.9  # a variance, of which 1 is no knowledge at all


@lru_cache(maxsize=8)
def _first_point(wf: Waveform) -> int:
    """After the convolutional format's header, which is QPSK under any modulation."""
    span = header_cells_of(wf, version_for(wf.papr_candidates, wf.code)).span
    return min(span, max(layout_of(wf).data_per_burst - _MOST_POINTS, 0))


def constellation_of(wf: Waveform, symbols: DataSymbols) -> Complex:
    """Up to 1,024 early ones, without the bias of an LMMSE estimate and without erasures."""
    first = _first_point(wf)
    estimates, variance = (part[first:] for part in symbols.first(first + _MOST_POINTS))
    seen = variance < _ERASED
    return as_complex(estimates[seen] / (1 - variance[seen]))
