# SPDX-License-Identifier: GPL-3.0-or-later
"""The whole radar chain on an antenna array, beside a smaller one."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import count

import numpy as np
from numpy.random import Generator

from ..channel import Scene
from ..link import Transmitter
from ..radar import Cpi, RadarFrame, RadarProcessor, RadarSettings
from .results import Load, Result, Speed, require
from .signals import PAPER, noise, targets_of
from .timing import Effort, race, repeating

_SPACING = PAPER.wavelength / 2
_ANGLES = 0, -30, 20


def array_burst(antennas: int, rng: Generator) -> Cpi:
    samples, grid = Transmitter(PAPER).next_burst()
    targets = [replace(one, angle_deg=a) for one, a in zip(targets_of(PAPER), _ANGLES, strict=True)]
    scene = Scene(PAPER, targets, antennas=antennas, spacing=_SPACING)
    echoes = np.atleast_2d(scene.echo(samples))[:, : PAPER.burst_len]
    for echo in echoes:
        echo += noise(len(echo), 0.022 * PAPER.amplitude, rng)
    return Cpi(echoes, grid)


def sensing(cpi: Cpi) -> Callable[[], RadarFrame]:
    """Each call takes the burst again, as the next one."""
    spacing = _SPACING if len(cpi.received) > 1 else None
    chain, numbers = RadarProcessor(PAPER, RadarSettings(array_spacing=spacing)), count()
    return lambda: chain(replace(cpi, time_s=next(numbers) * PAPER.burst_time))


def _beside(more: int, fewer: int, effort: Effort, rng: Generator) -> Result:
    """Rates count all antennas' samples, so a ratio of 1 is time in line with their number."""
    large, small = (sensing(array_burst(antennas, rng)) for antennas in (more, fewer))
    found = [vars(one)["angle_deg"] for one in large().detections[: len(_ANGLES)]]
    check = require(np.allclose(found, _ANGLES, atol=1), "each object is placed within 1 degree")
    ours, theirs = race(effort, repeating(large), repeating(small))
    peer = Speed(f"{fewer} antenna{'s' * (fewer > 1)}", theirs, Load(fewer * PAPER.burst_len))
    return Result(check, Speed("ours", ours, Load(more * PAPER.burst_len)), peer)


four = partial(_beside, 4, 1)
eight = partial(_beside, 8, 2)
