# SPDX-License-Identifier: GPL-3.0-or-later
"""Timing contenders in turns, so that a noisy machine slows them all alike."""

import os
import time
from collections.abc import Callable
from statistics import median
from typing import NamedTuple


class Cost(NamedTuple):
    cpu_s: float
    wall_s: float


class Effort(NamedTuple):
    """Each contender gets `rounds` turns of about so many CPU `seconds`; with 0, of one run."""

    rounds: int
    seconds: float = 0.6

    def for_flowgraphs(self) -> "Effort":
        """Longer turns, as a flowgraph takes some 70 ms to touch its buffers for the first time."""
        return self._replace(seconds=3 * self.seconds)


Contender = Callable[[int], Cost]
"""Does its work so many times, and gives the cost of them all."""


def _cpu_time() -> float:
    ended = os.times()
    return time.process_time() + ended.children_user + ended.children_system


def cost_of(work: Callable[[], object]) -> Cost:
    """Of all threads, and of the processes that end meanwhile."""
    cpu, wall = _cpu_time(), time.perf_counter()
    work()
    return Cost(_cpu_time() - cpu, time.perf_counter() - wall)


def repeating(work: Callable[[], object]) -> Contender:
    def repeat(count: int) -> None:
        for _ in range(count):
            work()

    return lambda count: cost_of(lambda: repeat(count))


def _count_for(contender: Contender, seconds: float) -> int:
    """How many times fill a turn. Finding out warms the contender up."""
    count = 1
    while seconds and (spent := contender(count).cpu_s) < seconds / 2:
        count = int(count * min(max(seconds / max(spent, 1e-6), 2), 10))
    return count


def race(effort: Effort, *contenders: Contender) -> list[Cost]:
    """The median cost of doing each one's work once."""
    counts = [_count_for(contender, effort.seconds) for contender in contenders]
    rounds = [
        [contender(count) for contender, count in zip(contenders, counts, strict=True)]
        for _ in range(effort.rounds)
    ]
    return [
        Cost(*(median(times) / count for times in zip(*turns, strict=True)))
        for turns, count in zip(zip(*rounds, strict=True), counts, strict=True)
    ]
