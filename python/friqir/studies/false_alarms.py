# SPDX-License-Identifier: GPL-3.0-or-later
"""Counting the detections in maps of noise."""

import numpy as np

from .. import checks
from ..arrays import Array
from ..channel import Noise
from ..radar import WINDOWS, Cpi, Detector, RadarProcessor, RadarSettings
from ..radar.threshold import METHODS
from ..waveform import Waveform
from .paper_signals import random_grid
from .workers import Starmap

_MAPS_A_TASK = 250


def count_false_alarms(wf: Waveform, rate: float, maps: range, seed: int = 0) -> Array:
    """The detections in so many maps, as [window, method]. All are made of the same noise."""
    rng = np.random.default_rng([seed, maps.start])
    sent, noise = random_grid(wf, rng), Noise(int(rng.integers(2**63)))
    radars = [
        [RadarProcessor(wf, RadarSettings(window, cfar=m, false_alarm=rate)) for m in METHODS]
        for window in WINDOWS
    ]
    counts = np.zeros((len(WINDOWS), len(METHODS)), int)
    for _ in maps:
        cpi = Cpi(noise.draw(sent.size).reshape(sent.shape), sent)
        for window, same_map in enumerate(radars):
            frame = same_map[0](cpi, until="map")
            for method, radar in enumerate(same_map):
                radar.stages["detect"](frame)
                counts[window, method] += len(frame.detections)
    return counts


def measure_false_alarms(
    wf: Waveform, rate: float, maps: int, seed: int, starmap: Starmap
) -> tuple[float, dict[str, dict[str, int]]]:
    """The detections expected, and those counted by window and method."""
    Detector(wf, false_alarm=rate)  # refuses a wrong rate before any worker starts
    every = range(checks.integer("maps", maps, 1, 10**7))
    tasks = [(wf, rate, every[i : i + _MAPS_A_TASK], seed) for i in every[::_MAPS_A_TASK]]
    counts = np.sum([*starmap(count_false_alarms, tasks)], axis=0).tolist()
    rows = [dict(zip(METHODS, row, strict=True)) for row in counts]
    return rate * maps * wf.symbols * wf.subcarriers, dict(zip(WINDOWS, rows, strict=True))
