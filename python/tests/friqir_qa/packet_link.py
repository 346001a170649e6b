# SPDX-License-Identifier: GPL-3.0-or-later
"""A link of packets in simulated time, for what stands above the transmitter and the receiver."""

import random
from collections import deque

from gnuradio.friqir import Waveform
from gnuradio.friqir.mac import Arq

MODEM = Waveform.preset("modem", code="convolutional")


class Path:
    """One direction. Packets share a burst or are split, and are lost with any of theirs."""

    def __init__(self, chance, loss, capacity=1550, latency=3, duplication=0):
        self.loss, self._chance, self._duplication = loss, chance, duplication
        self.capacity, self.queue, self.bursts, self.longest_queue = capacity, deque(), 0, 0
        self._air = deque([[]] * latency)
        self._sent_of_first, self._is_spoiled = 0, False

    def step(self):
        """The packets that arrive in the time of one burst."""
        self.longest_queue = max(self.longest_queue, sum(map(len, self.queue)) / self.capacity)
        self.bursts += bool(self.queue)
        is_lost, room, carried = self._chance.random() < self.loss, self.capacity, []
        while self.queue and (room == self.capacity or len(self.queue[0]) + 4 <= room):
            self._is_spoiled |= is_lost
            room -= len(self.queue[0]) - self._sent_of_first + 4
            if room < 0:
                self._sent_of_first += self.capacity - 4
                break
            copies = 1 + (self._chance.random() < self._duplication)
            carried += [self.queue.popleft()] * copies * (not self._is_spoiled)
            self._sent_of_first, self._is_spoiled = 0, False
        self._air.append(carried)
        return self._air.popleft()


class ArqLink:
    """`ends[i]` sends over `paths[i]` and fills `received[i]`. `pace` slows the radios' clock."""

    def __init__(self, seed=0, loss=0, wf=MODEM, pace=1, path=(), **options):
        self.chance, self._wf, self._options = random.Random(seed), wf, options
        self.now, self._burst_time, self.warnings = 0.0, pace * wf.burst_time, set()
        self.ends, self.received = [self.new_end(), self.new_end()], [[], []]
        self.paths = [Path(self.chance, loss, **dict(path)) for _ in range(2)]

    def new_end(self):
        seed = self.chance.getrandbits(32)
        return Arq(self._wf, seed=seed, warn=self.warnings.add, **self._options)

    def step(self):
        for end, path in zip(self.ends, self.paths, strict=True):
            path.queue += end.poll(self.now)
        self.now += self._burst_time
        for end, path, inbox in zip(self.ends, self.paths[::-1], self.received, strict=True):
            for packet in path.step():
                inbox += [delivery.data for delivery in end.receive(packet, self.now)]

    def run(self, seconds):
        end = self.now + seconds
        while self.now < end:
            self.step()

    def settle(self):
        """Runs until nothing is left to do. Returns how many burst times that took."""
        for steps in range(10**5):
            is_idle = all(end.deadline == float("inf") and not end.sender for end in self.ends)
            if is_idle and not any(path.queue for path in self.paths):
                return steps
            self.step()
        raise AssertionError("the link is stuck")
