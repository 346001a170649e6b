# SPDX-License-Identifier: GPL-3.0-or-later
"""Capturing a burst whose sender has another sample clock.

The offset makes later symbols arrive ever later, which shows as a slope in their pilots' phases.
It is measured on the first symbols, and then on ever more, each time with the FFTs moved to follow.
"""

import numpy as np

from .._kernels import ClockFit
from ..arrays import Array
from ..waveform import Waveform, layout_of
from .capture import Capture, dc_offset, since_preamble
from .preamble_timing import WIDEST_CLOCK_OFFSET, Timing
from .sample_history import SampleHistory, Waiting

LAST_SYMBOLS = 8

_SYMBOLS_A_STAGE, _GROWTH = 48, 6
# In samples of drift at a stage's last symbol. A channel that changes can mislead the stage before.
_LATER_REACHES = 1.5, 8.0


def _capture(
    wf: Waveform, stream: SampleHistory, timing: Timing, stretch: float, last: int, dc: complex
) -> Waiting[Capture]:
    """Of the symbols up to `last`. Its samples are a view."""
    places = np.arange(last + 1.0) * (wf.symbol_len * (1 + stretch))
    places += wf.cp_len + stretch * since_preamble(wf, 0)
    windows = np.rint(places).astype(np.int64)
    first = int(windows[0])
    samples = yield from stream.read(
        timing.window + first, int(windows[-1]) + wf.subcarriers - first
    )
    bodies = places - first + (timing.origin - timing.window)
    return Capture(wf, samples, windows - first, bodies, dc, timing.frequency, stretch)


def _likeliest(clock: ClockFit, capture: Capture, symbols: Array, *reaches: float) -> float:
    stretch = clock.likeliest(capture.kernel(), symbols, capture.stretch, np.array(reaches))
    return min(max(stretch, -2 * WIDEST_CLOCK_OFFSET), 2 * WIDEST_CLOCK_OFFSET)


def capture_burst(
    wf: Waveform, stream: SampleHistory, timing: Timing
) -> Waiting[tuple[Capture, bool]]:
    """The burst, and whether it is seen to its end. Raises `SpoiledBurst`."""
    known, last = wf.preamble_symbols, wf.symbols - 1
    end = min(known + _SYMBOLS_A_STAGE - 1, last)
    symbols, stretch = np.arange(known, end + 1), 0.0
    for _ in range(3):
        head = yield from _capture(wf, stream, timing, stretch, end, 0)
        head = head._replace(dc=dc_offset(wf, head.samples))
        clock = ClockFit(layout_of(wf).kernel, head.kernel())
        stretch = _likeliest(clock, head, symbols, WIDEST_CLOCK_OFFSET * end * wf.symbol_len)
        # A drift within the preamble has blurred the channels, and then it is worth another look.
        if abs(stretch - head.stretch) * known * wf.symbol_len < 1:
            break
    while end < last:
        end = min(end * _GROWTH, last)
        symbols = known + np.arange(_SYMBOLS_A_STAGE) * (end - known) // (_SYMBOLS_A_STAGE - 1)
        part = yield from _capture(wf, stream, timing, stretch, end, head.dc)
        stretch = _likeliest(clock, part, symbols, *_LATER_REACHES)
    burst = yield from _capture(wf, stream, timing, stretch, last, 0)
    burst = burst._replace(dc=dc_offset(wf, burst.samples))

    # Pilots differ from symbol to symbol, so no other signal lines up with the last ones.
    symbols = np.arange(max(wf.symbols - LAST_SYMBOLS, known), wf.symbols)
    return burst, clock.share_lined_up(burst.kernel(), symbols) > 0.7
