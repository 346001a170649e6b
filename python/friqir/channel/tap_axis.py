# SPDX-License-Identifier: GPL-3.0-or-later
"""Which axis of an array of impulse responses is delay.

NumPy's users keep a response in each row, and MATLAB's in each column. Along delay the mean power
is bunched, and falls or changes smoothly. Along channels it is level, or changes at random.
"""

import warnings

import numpy as np

from ..arrays import Array

_LEAST_SCORE = 1.6  # which four falling taps reach
_SURE_SCORE, _CLEAR_LEAD = 3.0, 1.0
_MOST_RESPONSES = 4096


def tap_axis(stored: Array, longest: int) -> int:
    """The last one, unless another that has at most `longest` taps is clearly more like delay."""
    *others, last = (axis for axis, size in enumerate(stored.shape) if size > 1)
    scores = {axis: _score(stored, axis) for axis in others if stored.shape[axis] <= longest}
    best = max(scores, key=scores.__getitem__, default=last)
    if best == last or scores[best] < _LEAST_SCORE:
        return last
    rival = _score(stored, last)
    if stored.shape[last] > longest:
        # A few frequency responses may fall in level by chance.
        may_be_spectra = scores[best] < _SURE_SCORE and _is_continuous(stored, last)
        return best if scores[best] > rival and not may_be_spectra else last
    chosen = best if scores[best] > rival + _CLEAR_LEAD * (rival >= _LEAST_SCORE) else last
    # A short axis cannot score much, so the loser is judged against the most that it could.
    is_close = chosen == last or rival > 0.8 * np.sqrt(stored.shape[last] - 1)
    if _LEAST_SCORE <= rival < scores[best] and is_close:
        warnings.warn(
            f"two axes of the channels' shape {stored.shape} look like delay, and that of "
            f"{stored.shape[chosen]} is taken: add :rows or :columns to the file's name to choose",
            stacklevel=1,
        )
    return chosen


def _is_continuous(stored: Array, axis: int) -> bool:
    values = np.moveaxis(stored, axis, 0)[:_MOST_RESPONSES].astype(complex)
    with np.errstate(all="ignore"):
        return abs(np.sum(values[1:] * values[:-1].conj())) > 0.3 * np.sum(np.abs(values) ** 2)


def _score(stored: Array, axis: int) -> float:
    """How far the power delay profile is from one in random order, in standard deviations."""
    taps = stored.shape[axis]
    rows = np.moveaxis(stored, axis, -1).reshape(-1, taps)[:_MOST_RESPONSES]
    with np.errstate(all="ignore"):
        sizes = np.abs(rows.astype(complex))
        power = np.nan_to_num((sizes / sizes.max(axis=1, keepdims=True)) ** 2)
    profile = (power / np.maximum(power.sum(axis=1, keepdims=True), 1)).sum(axis=0)
    if not profile.any():
        return 0
    sums = np.cumsum(np.tile(profile, 2))
    in_best_half = (sums[taps // 2 :][:taps] - sums[:taps]).max() / profile.sum()
    # A tap may be empty in all channels, but no channel may be empty.
    sparse = np.sqrt(taps) if np.mean(profile == 0) >= 0.25 and power.any(axis=1).all() else 0
    levels = np.log(profile + 1e-6 * profile.max())
    levels -= levels.mean()
    if in_best_half < 0.6 or not levels.any():
        return sparse
    delays = np.arange(taps) - (taps - 1) / 2
    fall = -np.sum(levels * delays) / np.sqrt(np.sum(levels**2) * np.sum(delays**2))
    smoothness = np.sum(levels[1:] * levels[:-1]) / np.sum(levels**2)
    return max(sparse, max(fall, smoothness) * np.sqrt(taps - 1))
