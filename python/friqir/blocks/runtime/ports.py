# SPDX-License-Identifier: GPL-3.0-or-later
"""The kinds of stream."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...waveform import Waveform, layout_of


class Port(NamedTuple):
    """`items` items make a burst, each a scalar or a vector of `vlen`.

    Args:
        symbol: the samples in an OFDM symbol, if the items are samples.
        buffer: the items that its buffer should hold. 0 is two bursts.
        is_framed: False takes the stream as it comes, best in pieces of `items` or more. It
            is the same for all inputs of a block.
        length_key: a tag on a burst's first item that overrides `items`.
        is_prefaulted: its buffer is touched at the start, as a radio cannot wait for page faults.
    """

    dtype: type
    items: int
    vlen: int | None = None
    symbol: int = 0
    buffer: int = 0
    is_framed: bool = True
    length_key: str = ""
    is_prefaulted: bool = False

    @property
    def burst_bytes(self) -> int:
        return self.items * (self.vlen or 1) * np.dtype(self.dtype).itemsize

    def zeros(self) -> Array:
        return np.zeros(self.items * (self.vlen or 1), self.dtype)


def sample_port(wf: Waveform) -> Port:
    return Port(np.complex64, layout_of(wf).wf.burst_len, symbol=wf.symbol_len)


def grid_port(wf: Waveform) -> Port:
    return Port(np.complex64, layout_of(wf).wf.symbols, wf.subcarriers)


def data_port(wf: Waveform, dtype: type = np.complex64) -> Port:
    return Port(dtype, layout_of(wf).data_per_burst)


def stream_port(buffer: int, piece: int = 1) -> Port:
    return Port(np.complex64, piece, buffer=buffer, is_framed=False)
