# SPDX-License-Identifier: GPL-3.0-or-later
"""The radar: samples to map, and map to tracks."""

import math
from functools import partial
from itertools import cycle
from typing import Any

import numpy as np
from numpy.random import Generator

from ..blocks.ofdm_demodulator import ofdm_demodulator
from ..blocks.radar_receiver import radar_receiver
from ..blocks.rdm_builder import rdm_builder
from ..radar import Detector, RangeDoppler, Tracker
from ..waveform import Waveform
from .flowgraphs import Rig, Wiring, feeds_of
from .radar_peers import FftwPasses, ScipyRadar, gr_radar_chain
from .results import Load, Result, Speed, require, same_map
from .signals import PAPER, USRP, radar_bursts, targets_of
from .timing import Effort, race, repeating

_BURST = Load(PAPER.burst_len)


def fused(graph: Any, received: Any, sent: Any) -> Any:
    radar = radar_receiver(PAPER)
    graph.connect(received, radar)
    graph.connect(sent, (radar, 1))
    return radar


def _single(graph: Any, received: Any, sent: Any) -> Any:
    builder = rdm_builder(PAPER)
    graph.connect(received, ofdm_demodulator(PAPER), builder)
    graph.connect(sent, (builder, 1))
    return builder


def _beside_gr_radar(wiring: Wiring, buffered: bool, effort: Effort, rng: Generator) -> Result:
    chain = gr_radar_chain(PAPER)
    with feeds_of(*radar_bursts(PAPER, 1, rng)[0]) as feeds:
        ours, theirs = Rig(feeds, wiring, buffered=buffered), Rig(feeds, chain, tagged=True)
        turned = theirs.output(2, np.float32).reshape(2, -1, PAPER.symbols).transpose(0, 2, 1)
        check = same_map(ours.output(2, np.float32), np.fft.fftshift(turned, axes=1).ravel())
        costs = race(effort.for_flowgraphs(), ours, theirs)
    return Result(check, Speed("ours", costs[0], _BURST), Speed("gr-radar", costs[1], _BURST))


flowgraph = partial(_beside_gr_radar, fused, True)
small_pieces = partial(_beside_gr_radar, fused, False)
single_blocks = partial(_beside_gr_radar, _single, True)


def _beside_fftw(wf: Waveform, effort: Effort, rng: Generator) -> Result:
    (burst,), load = radar_bursts(wf, 1, rng), Load(wf.burst_len)
    peers = [FftwPasses(wf, in_place) for in_place in (False, True)]
    for passes in peers:
        check = same_map(RangeDoppler(wf, remove_ridges=False)(*burst), passes.map_of(*burst))
    build = RangeDoppler(wf)
    rebuild = partial(build, *burst, build(*burst))
    ours, *theirs = race(effort, repeating(rebuild), *map(repeating, peers))
    return Result(check, Speed("ours", ours, load), Speed("FFTW's passes", min(theirs), load))


kernel = partial(_beside_fftw, PAPER)
kernel_qam = partial(_beside_fftw, PAPER.replace(modulation="16qam"))
kernel_usrp = partial(_beside_fftw, USRP)


def scipy(effort: Effort, rng: Generator) -> Result:
    (burst,), builders = radar_bursts(PAPER, 1, rng), (RangeDoppler(PAPER), ScipyRadar(PAPER))
    check = same_map(*(build(*burst) for build in builders))
    ours, theirs = race(effort, *(repeating(partial(build, *burst)) for build in builders))
    return Result(check, Speed("ours", ours, _BURST), Speed("SciPy", theirs, _BURST))


def growth(effort: Effort, rng: Generator) -> Result:
    """The peer is the small map, at the rate that n log n predicts for the large one.

    It takes ten bursts in turn, so that both sides have the same bytes to fetch.
    """
    large, calls = PAPER.replace(symbols=10 * PAPER.symbols), []
    for wf, count in (large, 1), (PAPER, 10):
        bursts, build = radar_bursts(wf, count, rng), RangeDoppler(wf)
        check = same_map(build(*bursts[0]), ScipyRadar(wf)(*bursts[0]))
        turns = cycle([partial(build, *burst, build(*burst)) for burst in bursts])
        calls.append(partial(lambda turns: next(turns)(), turns))
    ours, small = race(effort, *map(repeating, calls))
    cells = PAPER.symbols * PAPER.subcarriers
    predicted = Speed("n log n", small, Load(round(PAPER.burst_len / math.log(10 * cells, cells))))
    return Result(check, Speed("ours", ours, Load(large.burst_len)), predicted)


def _two_threads(count: int, effort: Effort, rng: Generator) -> Result:
    bursts, load = radar_bursts(PAPER, count, rng), Load(count * PAPER.burst_len)
    builders = [RangeDoppler(PAPER, threads=threads) for threads in (2, 1)]
    calls = [partial(build.many, bursts, build.many(bursts)) for build in builders]
    check = require(np.array_equal(*(call() for call in calls)), "the maps are identical")
    two, one = race(effort, *map(repeating, calls))
    return Result(check, Speed("two threads", two, load), Speed("one", one, load), "wall")


threads = partial(_two_threads, 4)
threads_one_map = partial(_two_threads, 1)


def range_cells(effort: Effort, rng: Generator) -> Result:
    (burst,), kept = radar_bursts(PAPER, 1, rng), PAPER.subcarriers // 4
    builders = RangeDoppler(PAPER, range_cells=kept), RangeDoppler(PAPER)
    cut, whole = (build(*burst) for build in builders)
    check = same_map(cut, whole[:, :kept])
    ours, theirs = race(effort, *(repeating(partial(b, *burst, b(*burst))) for b in builders))
    return Result(check, Speed("ours", ours, _BURST), Speed("all cells", theirs, _BURST))


def tracking(effort: Effort, rng: Generator) -> Result:
    bursts, build = radar_bursts(PAPER, 12, rng), RangeDoppler(PAPER)
    detect, tracker = Detector(PAPER), Tracker(PAPER)
    maps = cycle(enumerate([build(*burst) for burst in bursts]))

    def follow() -> list[Any]:
        index, power = next(maps)
        if index == 0:
            tracker.reset()
        return tracker.update(detect(power), index * PAPER.burst_time)

    tracks = [follow() for _ in bursts][-1]
    ranges = np.array([track.range_m for track in tracks if track.hits == len(bursts)])
    found = all(np.any(np.abs(ranges - target.range_m) < 0.3) for target in targets_of(PAPER))
    check = require(found, "each object is followed through every map")
    rebuild = partial(build, *bursts[0], build(*bursts[0]))
    ours, theirs = race(effort, repeating(follow), repeating(rebuild))
    return Result(check, Speed("ours", ours, _BURST), Speed("building the map", theirs, _BURST))
