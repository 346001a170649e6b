# SPDX-License-Identifier: GPL-3.0-or-later
"""Demodulating a burst whose sender has another sample clock.

The offset makes later symbols arrive ever later, which shows as a slope in their pilots' phases.
It is measured on the first symbols, and then on ever more, each time with the FFTs moved to follow.
"""

from typing import NamedTuple

import numpy as np

from .. import _kernels
from ..arrays import Array, Complex
from ..errors import SpoiledBurst
from ..waveform import Waveform, layout_of
from ..waveform.ofdm import modem_of
from .estimation import ChannelEstimate, estimate_channel
from .preamble_timing import Timing
from .sample_history import SampleHistory, Waiting

LAST_SYMBOLS = 8

_WIDEST_OFFSET, _USUAL_OFFSET = 60e-6, 40e-6
_SYMBOLS_A_STAGE, _GROWTH = 48, 6
_STEP, _LATER_REACH = 0.25, 1.5  # samples of drift at a stage's last symbol


class Demodulated(NamedTuple):
    """`stretch` is by what share the burst is longer than it was sent. `samples` is a view."""

    grid: Complex
    stretch: float
    samples: Complex
    reaches_its_end: bool = False


def _dc_offset(wf: Waveform, samples: Complex) -> complex:
    """The mean, unless what is sent near DC could explain it. The preamble would bias it."""
    rows = samples[: len(samples) // wf.symbol_len * wf.symbol_len].reshape(-1, wf.symbol_len)
    with np.errstate(all="ignore"):
        means = rows.mean(axis=1).astype(complex)
    if not np.all(np.abs(means) < 1e15):
        raise SpoiledBurst("the burst holds NaN or infinity")
    if len(means) > wf.preamble_symbols + 1:
        means = means[wf.preamble_symbols :]
    return complex(means.mean()) if abs(means.mean()) ** 2 > 6 * means.var() / len(means) else 0


def _since_preamble(wf: Waveform, symbols: Array) -> Array:
    """Samples from the preamble's middle, where the channel estimate holds."""
    return (symbols - (wf.preamble_symbols - 1) / 2) * wf.symbol_len


def _demodulate(
    wf: Waveform, stream: SampleHistory, timing: Timing, stretch: float, symbols: Array
) -> Waiting[Demodulated]:
    places = symbols * wf.symbol_len + wf.cp_len + stretch * _since_preamble(wf, symbols)
    windows = np.rint(places).astype(np.int64)
    first = int(windows[0])
    samples = yield from stream.read(
        timing.window + first, int(windows[-1]) + wf.subcarriers - first
    )
    bodies = places - first + (timing.origin - timing.window)
    offsets = _dc_offset(wf, samples), timing.frequency
    grid = _kernels.demodulate_at(modem_of(wf), samples, windows - first, bodies, *offsets)
    return Demodulated(grid, stretch, samples)


def _pilot_matches(wf: Waveform, rows: Complex, symbols: Array, estimate: ChannelEstimate) -> Array:
    """Each received pilot times the conjugate of what was expected."""
    layout = layout_of(wf)
    columns = layout.pilot_subcarriers + wf.subcarriers // 2
    channels = estimate.channels[:, columns][symbols % 2]
    return (
        rows[:, columns].astype(complex)
        * (channels * layout.pilots[symbols - wf.preamble_symbols]).conj()
    )


def _likeliest(
    wf: Waveform,
    rows: Complex,
    symbols: Array,
    estimate: ChannelEstimate,
    around: float,
    reach: float,
) -> float:
    """The stretch that best lines up each symbol's pilots, whatever their common phase."""
    matches = _pilot_matches(wf, rows, symbols, estimate)
    elapsed = _since_preamble(wf, symbols)
    step, count = _STEP / elapsed[-1], int(reach / _STEP) + 1
    turns = 2j * np.pi * step * np.outer(elapsed, layout_of(wf).pilot_subcarriers) / wf.subcarriers
    matches *= np.exp(-count * turns)
    per_step, fits = np.exp(turns), []
    for _ in range(2 * count + 1):
        fits.append(np.abs(matches.sum(axis=1)).sum())
        matches *= per_step

    # The prior keeps few, noisy pilots from inventing a drift.
    stretches = around + step * np.arange(-count, count + 1)
    likelihood = 2 * np.array(fits) / estimate.noise - (stretches / _USUAL_OFFSET) ** 2 / 2
    best = 1 + int(np.argmax(likelihood[1:-1]))
    before, top, after = likelihood[best - 1 : best + 2]
    bend = 2 * top - before - after
    between = (after - before) / (2 * bend) if bend > 0 else 0
    return float(
        np.clip(
            stretches[best] + step * np.clip(between, -1, 1),
            -2 * _WIDEST_OFFSET,
            2 * _WIDEST_OFFSET,
        )
    )


def demodulate_burst(wf: Waveform, stream: SampleHistory, timing: Timing) -> Waiting[Demodulated]:
    """Raises `SpoiledBurst`."""
    known, last = wf.preamble_symbols, wf.symbols - 1
    end = min(known + _SYMBOLS_A_STAGE - 1, last)
    head = yield from _demodulate(wf, stream, timing, 0, np.arange(end + 1))
    estimate, symbols = estimate_channel(wf, head.grid), np.arange(known, end + 1)
    reach = _WIDEST_OFFSET * end * wf.symbol_len
    stretch = _likeliest(wf, head.grid[known:], symbols, estimate, 0, reach)
    while end < last:
        end = min(end * _GROWTH, last)
        symbols = np.unique(np.linspace(known, end, _SYMBOLS_A_STAGE).astype(int))
        part = yield from _demodulate(wf, stream, timing, stretch, symbols)
        stretch = _likeliest(wf, part.grid, symbols, estimate, stretch, _LATER_REACH)
    burst = yield from _demodulate(wf, stream, timing, stretch, np.arange(wf.symbols))

    # Pilots differ from symbol to symbol, so no other signal lines up with the last ones.
    symbols = np.arange(max(wf.symbols - LAST_SYMBOLS, known), wf.symbols)
    matches = _pilot_matches(wf, burst.grid[symbols], symbols, estimate)
    over_chance = 0.5 + 0.7 / np.sqrt(matches.shape[1])
    lined_up = np.abs(matches.sum(axis=1)) > over_chance * np.abs(matches).sum(axis=1)
    return burst._replace(reaches_its_end=bool(lined_up.mean() > 0.7))
