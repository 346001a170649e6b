# SPDX-License-Identifier: GPL-3.0-or-later
"""From a window that scored, to the burst's start, its carrier offset, and where its FFTs go."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, finite, mean_power
from ..waveform import Waveform, demodulate, layout_of
from .equalizer import turn_per_step
from .preamble_search import search_of
from .sample_history import SampleHistory, Waiting

_MATCH_OVER_CHANCE = 45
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


def _centred(samples: Array, frequency: float) -> Array:
    """Without DC and the carrier offset."""
    usable = finite(samples).astype(complex)
    return (usable - usable.mean()) * np.exp(-2j * np.pi * frequency * np.arange(len(usable)))


def _some_period(wf: Waveform, stream: SampleHistory, at: int, frequency: float) -> Waiting[int]:
    """Where a period of the strongest path starts, near a window that overlaps the preamble."""
    from scipy.signal import correlate

    search = search_of(wf)
    first = at - len(search.period)
    samples = yield from stream.read(first, search.span + 2 * len(search.period))
    matches = correlate(_centred(samples, frequency), search.period, "valid", "fft")
    return first + int(np.argmax(np.abs(matches)))


def _first_period(wf: Waveform, stream: SampleHistory, some: int, frequency: float) -> Waiting[int]:
    """Slides a preamble's length forward for as long as it gains more than it loses."""
    search = search_of(wf)
    length = len(search.period)
    turned = search.period * np.exp(2j * np.pi * frequency * np.arange(length))
    turned -= turned.mean()
    for start in range(some - (search.periods - 1) * length, some, length):
        samples = finite((yield from stream.read(start, (search.periods + 1) * length)))
        lost, gained = (
            abs(np.sum(part * turned.conj())) for part in (samples[:length], samples[-length:])
        )
        if gained < lost:
            return start
    return some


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
    first, last = np.flatnonzero(layout.occupied)[[0, -1]]
    cells[:, first : last + 1] *= np.hanning(last - first + 3)[1:-1]
    taps = np.fft.ifft(cells * layout.preamble[: len(cells)].conj())
    profile = np.roll(np.sum(np.abs(taps) ** 2, axis=0), -early)
    # Farther off, IQIR's image makes a false path.
    reach = min(wf.cp_len, wf.subcarriers // (4 if wf.rule == "iqir" else 2) - 1)
    delays = np.arange(-reach, reach + 1)
    least = max(_PATH_OVER_MEDIAN * np.median(profile), profile[0] * 1e-4)
    strongest = np.argsort(profile[delays])[-256:]
    delays = delays[strongest][profile[delays[strongest]] > least]
    return delays, profile[delays]


def lock_on(
    wf: Waveform, stream: SampleHistory, at: int, frequency: float
) -> Waiting[Timing | None]:
    """The burst whose preamble overlaps the window at `at`, or None if the score was by chance."""
    search = search_of(wf)
    length = len(search.period)
    some = yield from _some_period(wf, stream, at, frequency)
    start = yield from _first_period(wf, stream, some, frequency)
    preamble = yield from stream.read(start, search.periods * length)

    # The first window may have held only a part of the preamble, so ask again. Then the turn from
    # one half period to the next refines that, and whole periods do so without bias.
    frequency = float(search.score(preamble[None, : search.span])[1][0])
    products = _centred(preamble, frequency).reshape(-1, length) * search.period.conj()
    halves = np.add.reduceat(products, [0, length // 2], axis=1).ravel()
    frequency += turn_per_step(halves, 1) / (np.pi * length)

    centred = _centred(preamble, frequency)
    folded = centred.reshape(-1, length).mean(axis=0)
    match = abs(np.sum(folded * search.period.conj())) ** 2 * search.periods
    if match <= _MATCH_OVER_CHANCE * mean_power(centred) * mean_power(search.period) * length:
        return None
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
