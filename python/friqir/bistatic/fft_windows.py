# SPDX-License-Identifier: GPL-3.0-or-later
"""Where in the prefix a radar's FFTs start. The link's choice ignores weak and far echoes."""

import numpy as np

from ..arrays import Array, Complex, as_complex
from ..link.capture import Capture
from ..waveform import Waveform
from .direct_path import lookback
from .static_fit import matched_taps

_ROWS = 32
_A_PATH = 3  # a tap's mean power over the median tap's
_HARMLESS = 1e-6  # of the signal's power
_MOST_TRIALS = 64


def radar_windows(capture: Capture, sent: Complex) -> Array:
    """The latest that add hardly more ISI than the best, as they keep the farthest echoes whole.

    The capture's `bodies` must lie on its first strong path.
    """
    wf, early = capture.wf, lookback(capture.wf)
    some = np.arange(wf.preamble_symbols, wf.symbols, 1 + wf.symbols // _ROWS)
    # Halfway round the ranges, IQIR's image makes a false path.
    end = min(wf.cp_len + 1, wf.subcarriers // (2 if wf.rule == "iqir" else 1) - early - 3)
    grid, lags = capture.kernel().rows(some, conjugate=False), np.arange(wf.subcarriers) - early
    # Dividing keeps the scatter of a large constellation from hiding weak paths.
    inverse = as_complex(sent[some] / np.maximum(abs(sent[some] / wf.amplitude) ** 2, 1e-3))
    profile = np.mean(abs(matched_taps(wf, grid, inverse, lags)[0]) ** 2, axis=0)
    is_path = (profile > _A_PATH * np.median(profile)) & (lags < end)

    leads = np.arange(0, wf.cp_len + 1, 1 + wf.cp_len // _MOST_TRIALS)
    margins = np.add.outer(leads, lags[is_path])
    isi = np.sum((_isi(wf, margins) + _isi(wf, wf.cp_len - margins)) * profile[is_path], axis=1)
    lead = leads[np.argmax(isi <= isi.min() + _HARMLESS * profile[is_path].sum())]
    last = len(capture.samples) - wf.subcarriers
    return np.clip(np.rint(capture.bodies).astype(np.int64) - lead, 0, last)


def ringing(wf: Waveform) -> float:
    """The most of a path's power that leaks, between two samples in the middle of the prefix."""
    return 2 * float(_isi(wf, np.array(wf.cp_len / 2)))


def _isi(wf: Waveform, margins: Array) -> Array:
    """A path's share that leaks, with its symbol's edge so many samples outside the FFT.

    A band-limited edge rings as 1 / n, and most where subcarriers reach the band's end.
    """
    tails = (0.05 if wf.guard else 0.2) / np.maximum(margins, 0.5)
    return (tails + 2 * np.maximum(-margins, 0)) / wf.subcarriers
