# SPDX-License-Identifier: GPL-3.0-or-later
"""Reading any symbols of a burst that was found, and their pilots."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...waveform import Waveform, layout_of
from ..capture import Capture, dc_offset, since_preamble
from .pilot_fit import sent_pilots, unit_rows
from .sample_history import Source, Waiting


class Timing(NamedTuple):
    """Places are indices in the stream, of a burst's first sample as if it came by one path.

    `start` is the first strong path. `window` is the path whose prefix the FFTs just leave out,
    and `origin` the one that becomes tap 0. `frequency` is in cycles per sample. `missing` counts
    the symbols at the preamble's start that were not heard.
    """

    start: int
    window: int
    origin: int
    frequency: float
    missing: int = 0

    def later(self, samples: int) -> "Timing":
        start, window, origin = (place + samples for place in self[:3])
        return self._replace(start=start, window=window, origin=origin)


@dataclass(frozen=True)
class PilotReader:
    """Symbols are given by their numbers, ascending. They lie `shift` samples later than is due."""

    wf: Waveform
    source: Source
    timing: Timing
    dc: complex = 0

    def offsets(self, symbols: Array | int, sfo: float) -> Array:
        """How much later than the burst each symbol starts, in samples."""
        return symbols * self.wf.symbol_len + sfo * since_preamble(self.wf, symbols)

    def capture(self, symbols: Array, sfo: float, shift: int = 0) -> Waiting[Capture]:
        """Its samples are a view."""
        wf, timing = self.wf, self.timing
        places = self.offsets(symbols, sfo) + wf.cp_len
        windows = np.rint(places).astype(np.int64)
        first = int(windows[0])
        count = int(windows[-1]) + wf.subcarriers - first
        index = timing.window + shift + first
        samples = yield from self.source.read(index, count)
        bodies = places - first + (timing.origin - timing.window)
        offsets, start = (self.dc, timing.frequency, sfo), timing.start + shift
        return Capture(wf, samples, windows - first, bodies, *offsets, first=index, start=start)

    def without_dc(self, end: int) -> Waiting["PilotReader"]:
        """With the DC of the symbols before `end`."""
        head = yield from self.capture(np.array([0, end - 1]), 0)
        return PilotReader(self.wf, self.source, self.timing, dc_offset(self.wf, head.samples))

    def cells(self, symbols: Array, sfo: float, shift: int = 0) -> Waiting[Array]:
        """[symbol, pilot], each at unit energy, so that no gain or interferer weighs more."""
        capture = yield from self.capture(symbols, sfo, shift)
        rows = capture.kernel().rows(np.arange(len(symbols)), conjugate=False)
        columns = layout_of(self.wf).pilot_subcarriers + self.wf.subcarriers // 2
        return unit_rows(rows.take(columns, axis=1))

    def responses(self, symbols: Array, sfo: float, shift: int = 0) -> Waiting[Array]:
        """Those cells over what was sent in them."""
        cells = yield from self.cells(symbols, sfo, shift)
        return cells * sent_pilots(self.wf)[symbols].conj()
