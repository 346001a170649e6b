# SPDX-License-Identifier: GPL-3.0-or-later
"""The peak memory of a whole process that runs one flowgraph or chain."""

import multiprocessing
import re
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from numpy.random import Generator

from ..arrays import Array
from ..link import Transmitter
from ..radar import Cpi
from .array_rows import array_burst, sensing
from .flowgraphs import Rig, Wiring, feeds_of
from .leakage_rows import cancelling, leaky_burst
from .link_rows import to_pdus
from .radar_rows import fused
from .results import Figure, PeerMissing, require
from .signals import PAPER, USRP, link_burst, radar_bursts
from .timing import Effort

_STATUS = Path("/proc/self/status")  # getrusage would start from the parent's peak


def _peak_after(work: Callable[..., object], *arguments: object) -> float:
    work(*arguments)
    return int(re.findall(r"VmHWM:\s*(\d+)", _STATUS.read_text())[0]) / 1024


def _peak_of(work: Callable[..., object], *arguments: object) -> float:
    """In MiB, in a new process."""
    if not _STATUS.exists():
        raise PeerMissing("peak memory is read from Linux's /proc")
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(_peak_after, work, *arguments).result()


def _run(rig: Rig, count: int) -> None:
    rig.graph(count).run()


def _sense(cpi: Cpi, count: int) -> None:
    sense = sensing(cpi)
    for _ in range(count):
        sense()


def _in_a_new_process(wiring: Wiring, count: int, *bursts: Array) -> Figure:
    with feeds_of(*bursts) as feeds:
        return Figure("the flowgraph ends", _peak_of(_run, Rig(feeds, wiring), count), "MiB")


def radar(effort: Effort, rng: Generator) -> Figure:
    count = 200 if effort.seconds else 1
    return _in_a_new_process(fused, count, *radar_bursts(PAPER, 1, rng)[0])


def leakage(effort: Effort, rng: Generator) -> Figure:
    received, _, grid = leaky_burst(Transmitter(USRP), rng)
    counts = (20, 200) if effort.seconds else (1, 1)
    short, long = (_in_a_new_process(cancelling, count, received, grid).value for count in counts)
    return Figure(require(long < 1.05 * short, "ten times the bursts add under 5%"), long, "MiB")


def antenna(effort: Effort, rng: Generator) -> Figure:
    count = 20 if effort.seconds else 1
    two, eight, sixteen = (_peak_of(_sense, array_burst(n, rng), count) for n in (2, 8, 16))
    is_linear = (sixteen - eight) / 8 < 1.5 * (eight - two) / 6  # the allocator grows in steps
    check = require(is_linear, "antennas 9 to 16 add about as much each as 3 to 8")
    return Figure(check, (sixteen - two) / 14, "MiB")


def link(effort: Effort, rng: Generator) -> Figure:
    return _in_a_new_process(to_pdus, 12 if effort.seconds else 1, link_burst(USRP, rng)[1])
