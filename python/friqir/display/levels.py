# SPDX-License-Identifier: GPL-3.0-or-later
"""What a radio's meters show. Nothing here needs Qt."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, decibels

FULL_SCALE = 0.99  # a converter's last code is a little under 1
CLIPPING = "the receiver clips, which buries weak signals: lower the gains"


def levels(pieces: Array) -> dict[str, float]:
    """Of short pieces of the raw stream, [piece, sample], without those between bursts."""
    branches = pieces.view(np.float32)
    power = np.einsum("mk,mk->m", branches, branches) / pieces.shape[1]
    strong = np.sort(power)[-5:][0]  # not the strongest, which may be a transient
    is_heard = power >= strong / 4
    peak = np.maximum(branches.max(axis=1), -branches.min(axis=1))[is_heard].max()
    clipped = np.mean(abs(branches[is_heard]) >= FULL_SCALE) if peak >= FULL_SCALE else 0
    return {
        "level_dbfs": float(decibels(power[is_heard].mean())),
        "peak_dbfs": float(decibels(peak**2)),
        "clipped": float(clipped),
    }


class Reading(NamedTuple):
    """`levels` is empty at first. `counts` has what goes well, and `faults` what should stay 0."""

    levels: dict[str, float]
    counts: dict[str, int]
    faults: dict[str, int]
    delay: float | None
    recording: str
    error: str
