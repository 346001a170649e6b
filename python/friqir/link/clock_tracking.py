# SPDX-License-Identifier: GPL-3.0-or-later
"""Capturing a burst whose sender has another sample clock.

The offset makes later symbols arrive ever later, which shows as a slope in their pilots' phases.
It is measured on the first symbols, and then on ever more, each time with the FFTs moved to follow.
"""

import numpy as np

from .. import _kernels
from ..arrays import Array
from ..errors import SpoiledBurst
from ..waveform import Waveform, layout_of
from .capture import Capture, dc_offset, since_preamble
from .preamble_timing import WIDEST_CLOCK_OFFSET, Timing
from .sample_history import SampleHistory, Waiting

LAST_SYMBOLS = 8

_USUAL_OFFSET = 40e-6
_SYMBOLS_A_STAGE, _GROWTH = 48, 6
# In samples of drift at a stage's last symbol. A channel that changes can mislead the stage before.
_STEP, _LATER_REACHES = 0.25, (1.5, 8)
_LINED_UP = 0.8


def _capture(
    wf: Waveform, stream: SampleHistory, timing: Timing, stretch: float, last: int, dc: complex
) -> Waiting[Capture]:
    """Of the symbols up to `last`. Its samples are a view."""
    places = np.arange(last + 1.0) * (wf.symbol_len * (1 + stretch))
    places += wf.cp_len + stretch * since_preamble(wf, np.zeros(1))
    windows = np.rint(places).astype(np.int64)
    first = int(windows[0])
    samples = yield from stream.read(
        timing.window + first, int(windows[-1]) + wf.subcarriers - first
    )
    bodies = places - first + (timing.origin - timing.window)
    return Capture(wf, samples, windows - first, bodies, dc, timing.frequency, stretch)


def _magnitudes(values: Array) -> Array:
    """Several times as fast as `np.abs`, which guards against an overflow."""
    return np.sqrt(values.real**2 + values.imag**2)


def _pilot_cells(capture: Capture, symbols: Array) -> Array:
    """What the pilots' subcarriers hold, over what was sent there."""
    wf, layout = capture.wf, layout_of(capture.wf)
    columns = layout.pilot_subcarriers + wf.subcarriers // 2
    cells = capture.grid(symbols).take(columns, axis=1)
    if not np.abs(cells.view(np.float32)).max() < 1e15:
        raise SpoiledBurst("the burst holds NaN or infinity")
    if symbols[0] < wf.preamble_symbols:
        sent = layout.preamble.take(columns, axis=1)[symbols % 2]
    else:
        sent = layout.pilots.take(symbols - wf.preamble_symbols, axis=0)
    return (cells * sent.conj()).astype(complex)


def _pilot_channels(capture: Capture) -> Array:
    """On even and odd symbols, from the preamble, and over the variance of their noise."""
    cells = _pilot_cells(capture, np.arange(capture.wf.preamble_symbols))
    pairs = cells.reshape(-1, 2, cells.shape[1])
    turns = np.exp(-1j * np.angle(np.sum(pairs * pairs[0].conj(), axis=(1, 2))))
    pairs = pairs * turns[:, None, None]
    channels, power = pairs.mean(axis=0), np.vdot(pairs, pairs).real / pairs.size
    if power < 1e-25:
        raise SpoiledBurst("the preamble is silent")
    scatter, freedom = pairs - channels, pairs.size - channels.size
    noise = np.vdot(scatter, scatter).real / freedom if freedom else power / 30
    return channels / max(noise, power * 1e-12)


def _likeliest(capture: Capture, symbols: Array, channels: Array, *reaches: float) -> float:
    """The stretch that best lines up each symbol's pilots, whatever their common phase.

    Each reach is tried only if the pilots line up badly within the one before.
    """
    wf = capture.wf
    matches = _pilot_cells(capture, symbols) * channels[symbols % 2].conj()
    elapsed = since_preamble(wf, symbols)
    step = _STEP / elapsed[-1]
    rates, places = step / wf.subcarriers * elapsed, layout_of(wf).pilot_subcarriers.astype(float)
    for reach in reaches:
        count = int(reach / _STEP) + 1
        fits = _kernels.sums_under_slopes(matches, rates, places, count)
        if reach == reaches[-1] or fits.max() > _LINED_UP * _magnitudes(matches).sum():
            break

    # The prior keeps few, noisy pilots from inventing a drift.
    stretches = capture.stretch + step * np.arange(-count, count + 1)
    likelihood = 2 * fits - (stretches / _USUAL_OFFSET) ** 2 / 2
    best = 1 + int(np.argmax(likelihood[1:-1]))
    before, top, after = likelihood[best - 1 : best + 2]
    bend = 2 * top - before - after
    between = (after - before) / (2 * bend) if bend > 0 else 0
    stretch = float(stretches[best] + step * min(max(between, -1), 1))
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
        channels = _pilot_channels(head)
        stretch = _likeliest(head, symbols, channels, WIDEST_CLOCK_OFFSET * end * wf.symbol_len)
        # A drift within the preamble has blurred the channels, and then it is worth another look.
        if abs(stretch - head.stretch) * known * wf.symbol_len < 1:
            break
    while end < last:
        end = min(end * _GROWTH, last)
        symbols = known + np.arange(_SYMBOLS_A_STAGE) * (end - known) // (_SYMBOLS_A_STAGE - 1)
        part = yield from _capture(wf, stream, timing, stretch, end, head.dc)
        stretch = _likeliest(part, symbols, channels, *_LATER_REACHES)
    burst = yield from _capture(wf, stream, timing, stretch, last, 0)
    burst = burst._replace(dc=dc_offset(wf, burst.samples))

    # Pilots differ from symbol to symbol, so no other signal lines up with the last ones.
    symbols = np.arange(max(wf.symbols - LAST_SYMBOLS, known), wf.symbols)
    matches = _pilot_cells(burst, symbols) * channels[symbols % 2].conj()
    over_chance = 0.5 + 0.7 / np.sqrt(matches.shape[1])
    lined_up = np.abs(matches.sum(axis=1)) > over_chance * np.abs(matches).sum(axis=1)
    return burst, bool(lined_up.mean() > 0.7)
