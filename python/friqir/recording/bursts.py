# SPDX-License-Identifier: GPL-3.0-or-later
"""Where the bursts are in a recording of what was sent, and cutting one out of any recording."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Complex
from ..errors import SpoiledBurst
from ..waveform import Waveform
from .captures import capture_at
from .reader import Recording

# By symmetry a burst's first samples can be exactly zero, but never more than this many.
_LEADING_ZEROS = 3


def burst_starts(sent: Recording, wf: Waveform) -> Iterator[int]:
    """Where our annotations say. With none, bursts follow each other, apart from exact silence."""
    if annotated := annotated_starts(sent, wf):
        yield from annotated
        return
    position = 0
    while (start := next_start(sent, position, wf)) is not None:
        yield start
        position = start + wf.burst_len


def annotated_starts(sent: Recording, wf: Waveform) -> list[int]:
    spans = sent.metadata.spans if sent.metadata.waveform else ()
    return sorted({start for start, count in spans if count == wf.burst_len})


def next_start(sent: Recording, position: int, wf: Waveform) -> int | None:
    """That of the first burst from `position` on, which is where exact silence ends."""
    if (sound := _first_sound(sent, position)) is None:
        return None
    if sound == position:
        return position
    near = range(sound, max(sound - _LEADING_ZEROS, position) - 1, -1)
    # A tie goes to the likelier. A burst that follows at once may have a damaged head.
    candidates = [position, *near] if position in near else [*near, position]
    return max(dict.fromkeys(candidates), key=lambda at: _prefix_matches(sent, at, wf))


def burst_at(recording: Recording, start: int, wf: Waveform) -> Complex:
    """One burst's samples. Either end may lack as much as the prefix makes up for."""
    missing_head = max(-start, 0)
    missing_tail = max(start + wf.burst_len - len(recording), 0)
    if missing_head > wf.cp_len or missing_tail > min(wf.cp_len, wf.subcarriers):
        raise SpoiledBurst(f"{recording.name} does not hold all of the burst")
    captures = recording.metadata.captures
    if capture_at(captures, start).lost != capture_at(captures, start + wf.burst_len - 1).lost:
        raise SpoiledBurst(f"{recording.name} lost samples of the burst")
    samples = recording[start + missing_head : start + wf.burst_len]
    if missing_head or missing_tail:
        head = np.zeros((*samples.shape[:-1], missing_head), np.complex64)
        repeated = samples[..., samples.shape[-1] - wf.subcarriers :][..., :missing_tail]
        return np.concatenate([head, samples, repeated], axis=-1)
    return samples


def _first_sound(recording: Recording, position: int) -> int | None:
    step = 16
    while position < len(recording):
        samples = recording[position : position + step]
        with np.errstate(invalid="ignore"):  # comparing a signalling NaN
            sounding = (samples != 0) & np.isfinite(samples)
        if sounding.any():
            return position + int(sounding.argmax())
        position, step = position + step, min(2 * step, 2**20)
    return None


def _prefix_matches(recording: Recording, start: int, wf: Waveform) -> int:
    """How many prefix samples of the first symbols equal those that they should repeat."""
    samples = recording[start : start + min(wf.symbols, 4) * wf.symbol_len]
    symbols = samples[: len(samples) // wf.symbol_len * wf.symbol_len].reshape(-1, wf.symbol_len)
    prefixes = symbols[:, : wf.cp_len]
    return int(np.count_nonzero((prefixes == symbols[:, wf.subcarriers :]) & (prefixes != 0)))
