# SPDX-License-Identifier: GPL-3.0-or-later
"""Capturing a burst under a sampling frequency offset (SFO).

The offset makes later symbols arrive ever later, which shows as a slope in their pilots' phases.
It is measured on the first symbols, and then on ever more, each time with the FFTs moved to follow.
"""

import numpy as np

from .._kernels import SfoEstimator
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
    wf: Waveform, stream: SampleHistory, timing: Timing, sfo: float, last: int, dc: complex
) -> Waiting[Capture]:
    """Of the symbols up to `last`. Its samples are a view."""
    places = np.arange(last + 1.0) * (wf.symbol_len * (1 + sfo))
    places += wf.cp_len + sfo * since_preamble(wf, 0)
    windows = np.rint(places).astype(np.int64)
    first = int(windows[0])
    samples = yield from stream.read(
        timing.window + first, int(windows[-1]) + wf.subcarriers - first
    )
    bodies = places - first + (timing.origin - timing.window)
    return Capture(wf, samples, windows - first, bodies, dc, timing.frequency, sfo)


def _estimate(clock: SfoEstimator, capture: Capture, symbols: Array, *reaches: float) -> float:
    sfo = clock.estimate(capture.kernel(), symbols, capture.sfo, np.array(reaches))
    return min(max(sfo, -2 * WIDEST_CLOCK_OFFSET), 2 * WIDEST_CLOCK_OFFSET)


def capture_burst(
    wf: Waveform, stream: SampleHistory, timing: Timing
) -> Waiting[tuple[Capture, bool]]:
    """The burst, and whether it is seen to its end. Raises `SpoiledBurst`."""
    known, last = wf.preamble_symbols, wf.symbols - 1
    end = min(known + _SYMBOLS_A_STAGE - 1, last)
    symbols, sfo = np.arange(known, end + 1), 0.0
    for _ in range(3):
        head = yield from _capture(wf, stream, timing, sfo, end, 0)
        head = head._replace(dc=dc_offset(wf, head.samples))
        clock = SfoEstimator(layout_of(wf).kernel, head.kernel())
        sfo = _estimate(clock, head, symbols, WIDEST_CLOCK_OFFSET * end * wf.symbol_len)
        # A drift within the preamble has blurred the channels, and then it is worth another look.
        if abs(sfo - head.sfo) * known * wf.symbol_len < 1:
            break
    while end < last:
        end = min(end * _GROWTH, last)
        symbols = known + np.arange(_SYMBOLS_A_STAGE) * (end - known) // (_SYMBOLS_A_STAGE - 1)
        part = yield from _capture(wf, stream, timing, sfo, end, head.dc)
        sfo = _estimate(clock, part, symbols, *_LATER_REACHES)
    burst = yield from _capture(wf, stream, timing, sfo, last, 0)
    burst = burst._replace(dc=dc_offset(wf, burst.samples))

    # Pilots differ from symbol to symbol, so no other signal is coherent with the last ones.
    symbols = np.arange(max(wf.symbols - LAST_SYMBOLS, known), wf.symbols)
    return burst, clock.coherent_share(burst.kernel(), symbols) > 0.7
