# SPDX-License-Identifier: GPL-3.0-or-later
"""Random scenes through imbalanced radios, the map, the detector and the tracker."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .. import checks
from ..arrays import Array
from ..channel import Noise, Scene, Target
from ..errors import InputError
from ..radar import Cpi, RadarProcessor, Track, floor_db
from ..waveform import Waveform, modulate
from .paper_signals import random_grid
from .radios import Radios
from .workers import Starmap

_MOST_OBJECTS = 8
_OVER_FLOOR_DB = 20, 50
_STATIC_SHARE = 0.15
_FILTER_TAPS = 32  # the part of the prefix that the receiver's filters use up

# In cells.
_LEAST_MISMATCH = 2
_TRAVEL = 1 / 10, 1 / 3  # at the velocity limit, over a scene, as a share of the ranges
_MAIN_LOBE, _FOUND, _NOT_A_GHOST = 5, 1.5, 2.5


class Score(NamedTuple):
    """Counts over scenes. docs/tracking.md defines them."""

    scenes: int
    objects: int
    objects_confirmed: int
    resolvable: int
    resolvable_confirmed: int
    objects_called_ghosts: int
    scenes_confirming_a_ghost: int


def score_scenes(wf: Waveform, scenes: int, bursts: int, seed: int, starmap: Starmap) -> Score:
    if _reach(wf) < 32 or wf.symbols < 16:
        least = f"16 symbols, 32 subcarriers and a cp_len of {_FILTER_TAPS + 32}"
        raise InputError(f"the scenes need {least}")
    scenes = checks.integer("scenes", scenes, 1, 10**5)
    bursts = checks.integer("bursts", bursts, 3, 1000)
    scores = starmap(score_scene, [(wf, index, bursts, seed) for index in range(scenes)])
    return Score(*map(sum, zip(*scores, strict=True)))


def score_scene(wf: Waveform, index: int, bursts: int = 30, seed: int = 0) -> Score:
    """The same index and seed give the same objects under every rule."""
    rng = np.random.default_rng([seed, index])
    span = rng.uniform(*_TRAVEL) * _reach(wf) * wf.range_resolution / wf.max_velocity
    gaps = np.maximum(span / (bursts - 1), wf.burst_time) * rng.uniform(1, 1.5, bursts - 1)
    times = np.append(0, np.cumsum(gaps))
    objects = [_draw_object(wf, times[-1], rng) for _ in range(rng.integers(_MOST_OBJECTS) + 1)]

    radar, confirmed_a_ghost = RadarProcessor(wf), False
    for cpi in _bursts(wf, objects, times, rng):
        time, tracks = cpi.time_s, radar(cpi).tracks
        apart = _apart(wf, _places(wf, objects, time), _having(wf, tracks, "confirmed"))
        confirmed_a_ghost |= bool((apart.min(axis=0) > _NOT_A_GHOST).any())

    found = (apart < _FOUND).any(axis=1)
    ghosts = _having(wf, [track for track in tracks if not track.misses], "ghost")
    mistaken = (_apart(wf, _places(wf, objects, times[-1]), ghosts) < _FOUND).any(axis=1) & ~found
    clear = np.all([_stand_alone(wf, objects, time) for time in times[-(bursts // 3) :]], axis=0)
    counts = found.sum(), clear.sum(), (clear & found).sum(), mistaken.sum(), confirmed_a_ghost
    return Score(1, len(objects), *map(int, counts))


def _reach(wf: Waveform) -> int:
    return min(wf.subcarriers, wf.cp_len - _FILTER_TAPS)


def _draw_object(wf: Waveform, span: float, rng: np.random.Generator) -> Target:
    """At rest, or at any velocity that gives its ghosts enough mismatch. Half of those are slow."""
    limit, least = wf.max_velocity, _LEAST_MISMATCH * wf.range_resolution / (2 * span)
    farthest = (_reach(wf) - 1) * wf.range_resolution
    fastest = min(limit, 0.9 * farthest / span)
    speed = 0.0
    if rng.random() > _STATIC_SHARE:
        top = min(4 * least, fastest) if rng.random() < 0.5 else fastest
        speeds = rng.uniform(least, top, 64)
        speed = speeds[np.argmax(np.abs(speeds - limit / 2) >= least)]
    velocity = speed * rng.choice([-1, 1])
    start = rng.uniform(max(-velocity * span, 0), farthest - max(velocity * span, 0))
    return Target(start, velocity, rng.uniform(*_OVER_FLOOR_DB), rng.uniform(0, 360))


def _bursts(
    wf: Waveform, objects: Sequence[Target], times: Array, rng: np.random.Generator
) -> Iterator[Cpi]:
    """The noise is set so that the floor lies where an echo of 0 dB would peak."""
    radios, radar = Radios.named("paper"), RadarProcessor(wf)
    noise = Noise(int(rng.integers(2**63)))

    def burst_of(targets: Sequence[Target], time: float, noise_db: float) -> Cpi:
        grid = random_grid(wf, rng)
        echo = Scene(wf, targets).echo(radios.tx.apply(modulate(wf, grid)), time)[: wf.burst_len]
        echo += np.float32(10 ** (noise_db / 20)) * noise.draw(wf.burst_len)
        return Cpi(radios.receive(wf, echo), grid, time)

    gain_db = radar(burst_of([Target(0, wf.max_velocity / 4)], 0, -100)).detections[0].power_db
    noise_db = gain_db - floor_db(radar(burst_of([], 0, 0), until="map").power)
    return (burst_of(objects, time, noise_db) for time in times)


def _places(wf: Waveform, objects: Sequence[Target | Track], time: float = 0) -> Array:
    """[object, (range, velocity)] in cells."""
    places = [(one.range_m + one.velocity_mps * time, one.velocity_mps) for one in objects]
    return np.reshape(places, (-1, 2)) / np.array([wf.range_resolution, wf.velocity_resolution])


def _having(wf: Waveform, tracks: Sequence[Track], status: str) -> Array:
    return _places(wf, [track for track in tracks if track.status == status])


def _apart(wf: Waveform, these: Array, those: Array) -> Array:
    """[these, those]: the larger of the distances in range and in velocity, round the map."""
    size = np.array([wf.subcarriers, wf.symbols])
    return np.asarray(np.abs((these[:, None] - those + size / 2) % size - size / 2).max(axis=2))


def _stand_alone(wf: Waveform, objects: Sequence[Target], time: float) -> Array:
    """Whether each object's main lobe is free of the other objects and of their ghosts."""
    places = _places(wf, objects, time)
    shifts = {"friqir": (0, wf.symbols / 2), "iqir": (wf.subcarriers / 2, 0), "standard": (0, 0)}
    peaks = [places * (1, sign) + shift for sign in (1, -1) for shift in ((0, 0), shifts[wf.rule])]
    apart = np.min([_apart(wf, places, others) for others in peaks], axis=0)
    np.fill_diagonal(apart, math.inf)
    return np.asarray(apart.min(axis=1) >= _MAIN_LOBE)
