# SPDX-License-Identifier: GPL-3.0-or-later
"""Counting the detections in maps of noise."""

import numpy as np

from ..arrays import Array
from ..channel import Noise
from ..radar import WINDOWS, Detector, RangeDoppler
from ..radar.threshold import METHODS
from ..waveform import Waveform
from .paper_signals import random_grid


def count_false_alarms(wf: Waveform, rate: float, maps: range, seed: int = 0) -> Array:
    """The detections in so many maps, as [window, method]. All are made of the same noise."""
    rng = np.random.default_rng([seed, maps.start])
    sent, noise = random_grid(wf, rng), Noise(int(rng.integers(2**63)))
    builders = [RangeDoppler(wf, window) for window in WINDOWS]
    detectors = [[Detector(wf, method, rate, window) for method in METHODS] for window in WINDOWS]
    counts = np.zeros((len(WINDOWS), len(METHODS)), int)
    for _ in maps:
        received = noise.draw(sent.size).reshape(sent.shape)
        for build, pair, row in zip(builders, detectors, counts, strict=True):
            power = build(received, sent)
            row += [len(detect(power)) for detect in pair]
    return counts
