# SPDX-License-Identifier: GPL-3.0-or-later
"""From a window that scored, to the burst's start, its carrier offset, and where its FFTs go."""

from collections import deque
from typing import NamedTuple

import numpy as np

from ..arrays import Array, as_complex, finite, mean_power
from ..waveform import Waveform, demodulate, layout_of
from .equalizer import turn_per_step
from .preamble_search import search_of
from .sample_history import SampleHistory, Waiting
from .tap_mask import band_taper

WIDEST_CLOCK_OFFSET = 60e-6

_MATCH_OVER_CHANCE = 45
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


def _tone(frequency: float, count: int) -> Array:
    """As a product of two short ones, since sines are dear."""
    fine = np.exp(2j * np.pi * frequency * np.arange(128))
    coarse = np.exp(2j * np.pi * frequency * np.arange(0, count, 128))
    return np.outer(coarse, fine).ravel()[:count]


def _centred(samples: Array, frequency: float) -> Array:
    """Without DC and the carrier offset."""
    usable = finite(samples).astype(complex)
    return (usable - usable.mean()) * _tone(-frequency, len(usable))


def _highest_within(values: Array, reach: int) -> Array:
    highest = values.copy()
    for step in range(1, reach + 1):
        np.maximum(highest[step:], values[:-step], out=highest[step:])
        np.maximum(highest[:-step], values[step:], out=highest[:-step])
    return highest


def _strongest_start(
    wf: Waveform, stream: SampleHistory, at: int, frequency: float
) -> Waiting[int]:
    """Where the preamble starts on its strongest path.

    The match of a whole preamble grows by one period's worth with each period nearer to the start,
    so it is followed forward until it stops growing. Periods add in magnitude, since the carrier
    offset is not yet known well enough for their phases.
    """
    from scipy import fft

    search = search_of(wf)
    length = len(search.period)
    turned = as_complex(search.period * _tone(frequency, length))
    size = fft.next_fast_len(2 * length)
    matched = fft.fft(turned - turned.mean(), size).conj()

    rows: deque[Array] = deque(maxlen=search.periods)
    best, start = 0.0, at
    for first in range(
        at - search.periods * length, at + search.span + 2 * search.periods * length, length
    ):
        samples = finite((yield from stream.read(first, 2 * length - 1)))
        exact = np.abs(fft.ifft(fft.fft(samples, size) * matched)[:length])
        rows.append(_highest_within(exact, _drift(wf)) + exact / 8)
        if len(rows) == search.periods:
            match = np.sum(rows, axis=0)
            if 0 < best >= match.max() and first > at:
                break
            best, start = max(
                (best, start), (match.max(), first - (len(rows) - 1) * length + int(match.argmax()))
            )
    return start


def _best_place(delays: Array, powers: Array, length: int) -> int:
    """The first delay of a span that leaves out the least, with even margins on both sides."""
    firsts = np.arange(delays.min() - length, delays.max() + 1)[:, None]
    outside = np.maximum(firsts - delays, 0) + np.maximum(delays - firsts - length, 0)
    cost = (outside * powers).sum(axis=1)
    return int(np.median(firsts[cost == cost.min()]))


def _first_strong(delays: Array, powers: Array) -> int:
    profile = dict(zip(delays.tolist(), powers.tolist(), strict=True))
    delay = int(delays[powers >= _FIRST_PATH_SHARE * powers.max()].min())
    while profile.get(delay + 1, 0) > profile[delay]:  # a path is a few taps wide
        delay += 1
    return delay


def _paths(wf: Waveform, folded: Array) -> tuple[Array, Array]:
    """The delays and powers that stand out, around the strongest path."""
    layout, early = layout_of(wf), wf.cp_len // 2
    cells = demodulate(wf, np.roll(folded, early))
    cells *= band_taper(layout.occupied)
    taps = np.fft.ifft(cells * layout.preamble[: len(cells)].conj())
    profile = np.roll(np.sum(np.abs(taps) ** 2, axis=0), -early)
    # Farther off, IQIR's image makes a false path.
    reach = min(wf.cp_len, wf.subcarriers // (4 if wf.rule == "iqir" else 2) - 1)
    delays = np.arange(-reach, reach + 1)
    least = max(_PATH_OVER_MEDIAN * np.median(profile), profile[0] * 1e-4)
    strongest = np.argsort(profile[delays])[-256:]
    delays = delays[strongest][profile[delays[strongest]] > least]
    return delays, profile[delays]


def _is_a_whole_preamble(wf: Waveform, periods: Array) -> bool:
    """Whether the periods match better than by chance, the first and the last one too."""
    period = search_of(wf).period
    shifted = [np.roll(period, delay) for delay in range(-_drift(wf), _drift(wf) + 1)]
    near = np.einsum("pn,dn->pd", periods, np.conj(shifted))
    by_chance = mean_power(periods) * mean_power(period) * periods.size
    energies = np.sum(np.abs(near) ** 2, axis=1)
    return bool(
        np.abs(near.sum(axis=0)).max() ** 2 > _MATCH_OVER_CHANCE * by_chance
        and energies[[0, -1]].min() > _WEAKEST_END * energies.mean()
    )


def lock_on(wf: Waveform, stream: SampleHistory, at: int) -> Waiting[Timing | None]:
    """The burst whose preamble overlaps the window at `at`, or None if the score was by chance."""
    search = search_of(wf)
    length = len(search.period)
    # That window may hold only the preamble's first samples, and misjudge the carrier offset.
    samples = yield from stream.read(at, 2 * search.span)
    windows = np.lib.stride_tricks.sliding_window_view(samples, search.span)[:: search.span // 4]
    scores, frequencies = search.score(windows)
    at, frequency = at + search.span // 4 * int(scores.argmax()), frequencies[scores.argmax()]
    start = yield from _strongest_start(wf, stream, at, frequency)
    preamble = yield from stream.read(start, search.periods * length)

    # Ask again on the preamble proper. The turn from one half period to the next refines that,
    # and whole periods do so without bias.
    frequency = float(search.score(preamble[None, : search.span])[1][0])
    products = _centred(preamble, frequency).reshape(-1, length) * search.period.conj()
    halves = np.add.reduceat(products, [0, length // 2], axis=1).ravel()
    frequency += turn_per_step(halves, 1) / (np.pi * length)

    periods = _centred(preamble, frequency).reshape(-1, length)
    if not _is_a_whole_preamble(wf, periods):
        return None
    folded = periods.mean(axis=0)
    delays, powers = _paths(wf, folded / np.sqrt(mean_power(folded)))
    if 0 not in delays:
        return None
    first_taps, last_taps = wf.kept_taps
    return Timing(
        start + _first_strong(delays, powers),
        start + _best_place(delays, powers, wf.cp_len),
        start + _best_place(delays, powers, first_taps + last_taps - 1) + last_taps,
        frequency,
    )
