# SPDX-License-Identifier: GPL-3.0-or-later
"""The sampling frequency offset (SFO) of a burst.

The offset makes later symbols arrive ever later, which shows as a slope in their pilots' phases.
It is measured on the first symbols, and then on ever more, each time with the FFTs moved to follow.
"""

from typing import NamedTuple

import numpy as np

from ..._kernels import estimate_sfo
from ...arrays import Array
from .pilot_fit import (
    SHARE_OF_USUAL_FIT,
    advances,
    channel_of,
    group_size,
    judge_groups,
    pilot_frequencies,
)
from .pilot_reader import PilotReader
from .preamble_search import WIDEST_CLOCK_OFFSET
from .sample_history import Waiting

_SYMBOLS_A_STAGE, _GROWTH = 48, 6
# In samples of drift at a stage's last symbol. A channel that changes can mislead the stage before.
_FIRST_REACH, _LATER_REACHES = 4.0, (1.5, 8.0)


class Clock(NamedTuple):
    """For each group of symbols, under that SFO: its mean fit, and whether it is in its place."""

    sfo: float
    fits: Array
    in_place: Array


def first_stage_end(reader: PilotReader, end: int) -> int:
    wf = reader.wf
    within_reach = int(_FIRST_REACH / (WIDEST_CLOCK_OFFSET * wf.symbol_len))
    return min(max(wf.preamble_symbols + _SYMBOLS_A_STAGE, within_reach), end)


def _sample(first: int, end: int, size: int) -> Array:
    """[group, symbol]: symbols at even steps, and as the last group the very last ones."""
    size = min(size, end - first)
    room = end - first - size
    count = min(-(-_SYMBOLS_A_STAGE // size), room // size) * size
    spread = first + np.arange(count) * room // max(count, 1)
    return np.append(spread, np.arange(end - size, end)).reshape(-1, size)


def _stage(reader: PilotReader, end: int, sfo: float, reaches: tuple[float, ...]) -> Waiting[Clock]:
    """Refines the SFO on the symbols before `end`."""
    wf = reader.wf
    preamble = np.arange(reader.timing.missing // 2 * 2, wf.preamble_symbols)
    groups = _sample(wf.preamble_symbols, end, group_size(wf))
    symbols = groups.ravel()
    responses = yield from reader.responses(np.append(preamble, symbols), sfo)
    channel, weights = channel_of(responses[: len(preamble)])
    matches = responses[len(preamble) :] * channel.conj()[symbols % 2]

    # The channel holds in the middle of the symbols that it rests on.
    weights += 1e-9
    middle = (weights * preamble[::2]).sum() / weights.sum() + 0.5
    elapsed = (symbols - middle) * wf.symbol_len
    noise = 1 - np.square(weights).sum() / weights.sum() if len(weights) > 1 else 1 / 30
    over_noise = matches * (wf.pilots / max(noise, 1e-9))
    better = estimate_sfo(over_noise, elapsed, pilot_frequencies(wf), sfo, np.array(reaches))
    better = min(max(better, -2 * WIDEST_CLOCK_OFFSET), 2 * WIDEST_CLOCK_OFFSET)

    matches *= advances(wf, elapsed * (better - sfo))
    fits, in_place = judge_groups(wf, matches.reshape(*groups.shape, -1))
    means = fits.sum(axis=1) / groups.shape[1]
    in_place &= means > SHARE_OF_USUAL_FIT * means.max()
    return Clock(better, means, in_place)


def track_sfo(reader: PilotReader, end: int) -> Waiting[Clock]:
    """From the data symbols before `end`, at least one. Valid up to `WIDEST_CLOCK_OFFSET`."""
    wf = reader.wf

    def any_drift(symbols: int) -> tuple[float]:
        return (WIDEST_CLOCK_OFFSET * symbols * wf.symbol_len,)

    reached, sfo = first_stage_end(reader, end), 0.0
    for _ in range(3):
        clock = yield from _stage(reader, reached, sfo, any_drift(reached))
        # A drift within the preamble has blurred the channel, and then it is worth another look.
        if abs(clock.sfo - sfo) * wf.preamble_symbols * wf.symbol_len < 1:
            break
        sfo = clock.sfo
    while reached < end:
        reached = min(reached * _GROWTH, end)
        if 2 * clock.in_place.sum() > len(clock.in_place):
            clock = yield from _stage(reader, reached, clock.sfo, _LATER_REACHES)
        else:  # a fade or an interferer has hidden the symbols so far
            clock = yield from _stage(reader, reached, 0.0, any_drift(reached))
    return clock
