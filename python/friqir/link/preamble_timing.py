# SPDX-License-Identifier: GPL-3.0-or-later
"""From a window that scored, to the burst's start, its carrier offset, and where its FFTs go."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._kernels import RunningMatch
from ..arrays import Array, Complex, as_complex
from ..waveform import Waveform, demodulate, layout_of
from .equalizer import phase_slope
from .preamble_search import search_of
from .sample_history import SampleHistory, Waiting
from .tap_mask import band_taper

WIDEST_CLOCK_OFFSET = 60e-6

_MATCH_OVER_CHANCE = 45
_SURE_SHARE = 0.4  # of the best score there can be
_WEAKEST_END = 0.3
_PATH_OVER_MEDIAN = 12
_FIRST_PATH_SHARE = 0.1


class Timing(NamedTuple):
    """Places are indices in the stream, of a burst's first sample as if it came by one path.

    `start` is the first strong path. `window` is the path whose prefix the FFTs just leave out,
    and `origin` the one that becomes tap 0. `frequency` is in cycles per sample.
    """

    start: int
    window: int
    origin: int
    frequency: float


def _drift(wf: Waveform) -> int:
    """By how many samples, either way, a clock offset can move a path within the preamble."""
    return 1 + int(WIDEST_CLOCK_OFFSET * wf.preamble_symbols * wf.symbol_len / 2)


def _strongest_start(
    wf: Waveform, stream: SampleHistory, at: int, frequency: float, earliest: int
) -> Waiting[int]:
    """Where the preamble starts on its strongest path.

    The match of a whole preamble grows by one period's worth with each period nearer to the start,
    so it is followed forward until it stops growing. Periods add in magnitude, since the carrier
    offset is not yet known well enough for their phases.
    """
    search = search_of(wf)
    length, periods = len(search.period), search.periods
    match = RunningMatch(search.matcher, periods, frequency, _drift(wf))
    best, start, count = 0.0, at, periods
    for last in range(at - length, at + search.span + 2 * periods * length, length):
        first = last - (periods - 1) * length
        samples = yield from stream.read(last - (count - 1) * length, (count + 1) * length - 1)
        peak, height = match.advance(samples, max(earliest - first, 0))
        if 0 < best >= height and last > at:
            break
        (best, start), count = max((best, start), (height, first + peak)), 1
    return start


def _best_place(delays: Array, powers: Array, length: int) -> int:
    """The first delay of a span that leaves out the least, with even margins on both sides."""
    earliest, latest = int(delays.min()), int(delays.max())
    if latest - earliest <= length:
        return int((earliest + latest - length) / 2)
    firsts = np.arange(earliest, latest - length + 1)[:, None]
    outside = np.maximum(firsts - delays, 0) + np.maximum(delays - firsts - length, 0)
    cost = (outside * powers).sum(axis=1)
    return int(np.median(firsts[cost == cost.min()]))


def _first_strong(delays: Array, powers: Array) -> int:
    profile = dict(zip(delays.tolist(), powers.tolist(), strict=True))
    delay = int(delays[powers >= _FIRST_PATH_SHARE * powers.max()].min())
    while profile.get(delay + 1, 0) > profile[delay]:  # a path is a few taps wide
        delay += 1
    return delay


@lru_cache(maxsize=8)
def _to_tapered_channel(wf: Waveform) -> Complex:
    """For a period that is demodulated half a prefix early, and with that undone."""
    layout, bins = layout_of(wf), np.arange(wf.subcarriers)
    back = np.exp(2j * np.pi * (wf.cp_len // 2) * bins / wf.subcarriers)
    return as_complex(band_taper(layout.occupied) * layout.preamble.conj() * back)


def _paths(wf: Waveform, folded: Complex) -> tuple[Array, Array]:
    """The delays and powers that stand out, around the strongest path."""
    cells = demodulate(wf, np.roll(folded, wf.cp_len // 2))
    taps = np.fft.ifft(cells * _to_tapered_channel(wf)[: len(cells)])
    profile = (taps.real**2 + taps.imag**2).sum(axis=0, dtype=float)
    # Farther off, IQIR's image makes a false path.
    reach = min(wf.cp_len, wf.subcarriers // (4 if wf.rule == "iqir" else 2) - 1)
    delays = np.arange(-reach, reach + 1)
    median = np.partition(profile, len(profile) // 2)[len(profile) // 2]
    delays = delays[profile[delays] > max(_PATH_OVER_MEDIAN * median, profile[0] * 1e-4)]
    delays = delays[np.argsort(profile[delays])[-256:]]
    return delays, profile[delays]


def _is_a_whole_preamble(near: Array, by_chance: float) -> bool:
    """Whether the periods match better than by chance, the first and the last one too."""
    energies = (np.abs(near) ** 2).sum(axis=1)
    return bool(
        np.abs(near.sum(axis=0)).max() ** 2 > _MATCH_OVER_CHANCE * by_chance
        and min(energies[0], energies[-1]) > _WEAKEST_END * energies.mean()
    )


def lock_on(wf: Waveform, stream: SampleHistory, at: int, earliest: int) -> Waiting[Timing | None]:
    """The burst whose preamble overlaps the window at `at`, or None if the score was by chance.

    What lies before `earliest` is an earlier burst, whose preamble would match as well.
    """
    search = search_of(wf)
    length = len(search.period)
    # That window may hold only the preamble's first samples, and misjudge the carrier offset.
    near_by = yield from stream.read(at, 2 * search.span)
    best = search.best_window(near_by, search.span // 4, enough=_SURE_SHARE * search.best_score)
    start = yield from _strongest_start(wf, stream, at + best.start, best.frequency, earliest)
    preamble = yield from stream.read(start, search.periods * length)

    # Ask again on the preamble proper. The phase from one half period to the next refines that,
    # and whole periods do so without bias.
    frequency = search.best_window(preamble[: search.span]).frequency
    halves = search.matcher.fold(preamble, frequency, 0)[1].ravel()
    frequency += phase_slope(halves, 1) / (np.pi * length)

    folded, near, power = search.matcher.fold(preamble, frequency, _drift(wf))
    by_chance = power * search.power * len(preamble)
    if not _is_a_whole_preamble(near.sum(axis=2), by_chance):
        return None
    delays, powers = _paths(wf, folded * np.float32(1 / np.sqrt(power)))
    if 0 not in delays:
        return None
    first_taps, last_taps = wf.kept_taps
    return Timing(
        start + _first_strong(delays, powers),
        start + _best_place(delays, powers, wf.cp_len),
        start + _best_place(delays, powers, first_taps + last_taps - 1) + last_taps,
        frequency,
    )
