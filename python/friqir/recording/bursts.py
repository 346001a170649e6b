# SPDX-License-Identifier: GPL-3.0-or-later
"""Where the bursts are in a recording of what was sent, and cutting one out of any recording."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Complex
from ..errors import SpoiledBurst
from ..waveform import Waveform
from .reader import Recording

# By symmetry a burst's first samples can be exactly zero, but never more than this many.
_LEADING_ZEROS = 3


def burst_starts(sent: Recording, wf: Waveform) -> Iterator[int]:
    """Where our annotations say. With none, bursts follow each other, apart from exact silence."""
    annotated = [start for start, count in sent.metadata.spans if count == wf.burst_len]
    if annotated and sent.metadata.waveform:
        yield from sorted(annotated)
        return
    position = 0
    while (sound := _first_sound(sent, position)) is not None:
        candidates = range(max(position, sound - _LEADING_ZEROS), sound + 1)
        if position not in candidates:
            candidates = candidates[::-1]  # a tie goes to the likelier
        start = min(candidates, key=lambda start: _prefix_mismatch(sent, start, wf))
        yield start
        position = start + wf.burst_len


def burst_at(recording: Recording, start: int, wf: Waveform) -> Complex:
    """One burst's samples. Either end may lack as much as the prefix makes up for."""
    missing_head = max(-start, 0)
    missing_tail = max(start + wf.burst_len - len(recording), 0)
    if missing_head > wf.cp_len or missing_tail > min(wf.cp_len, wf.subcarriers):
        raise SpoiledBurst(f"{recording.name} does not hold all of the burst")
    samples = recording[start + missing_head : start + wf.burst_len]
    if missing_head or missing_tail:
        repeated = samples[len(samples) - wf.subcarriers :][:missing_tail]
        return np.concatenate([np.zeros(missing_head, np.complex64), samples, repeated])
    return samples


def _first_sound(recording: Recording, position: int) -> int | None:
    step = 16
    while position < len(recording):
        sounding = recording[position : position + step] != 0
        if sounding.any():
            return position + int(sounding.argmax())
        position, step = position + step, min(2 * step, 2**20)
    return None


def _prefix_mismatch(recording: Recording, start: int, wf: Waveform) -> int:
    """How many prefix samples of the first symbols differ from those that they should repeat."""
    samples = recording[start : start + min(wf.symbols, 4) * wf.symbol_len]
    symbols = samples[: len(samples) // wf.symbol_len * wf.symbol_len].reshape(-1, wf.symbol_len)
    return int(np.count_nonzero(symbols[:, : wf.cp_len] != symbols[:, wf.subcarriers :]))
