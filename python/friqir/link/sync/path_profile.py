# SPDX-License-Identifier: GPL-3.0-or-later
"""From the channel's paths, to a burst's first sample and where its FFTs go."""

from functools import lru_cache

import numpy as np

from ...arrays import Array, Complex, as_complex
from ...waveform import Waveform, demodulate, layout_of
from ..tap_mask import band_taper
from .pilot_reader import Timing

_PATH_OVER_MEDIAN = 12
_FIRST_PATH_SHARE = 0.1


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


def timing_of(wf: Waveform, folded: Complex, frequency: float) -> Timing | None:
    """Counted from the start of `folded`, the preamble's mean period as its strongest path has it.

    It is None if no path stands out there.
    """
    delays, powers = _paths(wf, folded)
    if 0 not in delays:
        return None
    first_taps, last_taps = wf.kept_taps
    return Timing(
        _first_strong(delays, powers),
        _best_place(delays, powers, wf.cp_len),
        _best_place(delays, powers, first_taps + last_taps - 1) + last_taps,
        frequency,
    )
