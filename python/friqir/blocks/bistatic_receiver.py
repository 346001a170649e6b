# SPDX-License-Identifier: GPL-3.0-or-later
from collections import deque
from fractions import Fraction
from typing import Any

import numpy as np
import pmt

from .. import BURST_TAG
from ..bistatic import BistaticBurst, BistaticReceiver
from ..waveform import Waveform
from ._radio_time import time_from_pmt, time_to_pmt
from ._receiver_block import MOST_WANTED, ReceiverBlock, searched_port
from .runtime import Piece, grid_port, sample_port


class bistatic_receiver(ReceiverBlock):
    """A `receiver` that also feeds a `radar_processor`, with bursts referred to their direct path.

    In: each antenna's samples, from one radio. The first is decoded.
    Out: the first antenna's burst, the grid that was sent, and any further antennas' bursts, as
    `radar_processor` takes them; `pdus`, `reports` and `constellation`, as from `receiver`.

    A burst that cannot be sensed leaves as zeros with a `spoiled` tag. `tx_time` has a burst's
    start on the receiver's clock, by its `rx_time` tags if it has any. An `rx_freq` tag moves to
    the next burst.

    Args:
        antennas, receiver: as in `bistatic.BistaticReceiver`.
    """

    def __init__(self, wf: Waveform, antennas: int = 1, receiver: str = "joint") -> None:
        self._wf, self._sensor = wf, BistaticReceiver(wf, antennas, receiver)
        further = [sample_port(wf)] * (self._sensor.antennas - 1)
        inputs = [searched_port(wf)] * self._sensor.antennas
        super().__init__(self._sensor.link, inputs, [sample_port(wf), grid_port(wf), *further])

    def sensed_count(self) -> int:
        """How many bursts left unspoiled."""
        return self._sensor.sensed

    def skipped_count(self) -> int:
        """How many others were found, or were missed as the sequence numbers show."""
        return self._sensor.skipped + self._link.missed

    def start(self) -> None:
        super().start()
        self._index, self._origin = 0, Fraction(0)
        self._waiting: deque[tuple[int, str, Any]] = deque()
        self._tuning: dict[str, Any] = {}

    def work(self, batch: list[list[Piece]]) -> None:
        (pieces,) = batch
        piece = pieces[0]
        for offset, key, value in piece.tags:
            if key in ("rx_time", "rx_freq"):
                self._waiting.append((self._index + offset, key, value))
        self._index += len(piece.items)
        self._send(self._sensor.push([one.items for one in pieces] if pieces[1:] else piece.items))
        self._take_tags(self._link.needed_from)
        piece.wanted = min(self._link.wanted, MOST_WANTED)

    def finish(self) -> None:
        self._send(self._sensor.finish())

    def stop(self) -> None:
        """A burst that is under way can still give packets, but no longer leave as a stream."""
        self._report([burst.frame for burst in self._sensor.finish()])

    def _take_tags(self, last: int) -> None:
        """Those up to that sample."""
        while self._waiting and self._waiting[0][0] <= last:
            index, key, value = self._waiting.popleft()
            if key == "rx_freq":
                self._tuning = {key: value}
                continue
            try:
                self._origin = time_from_pmt(value) - index / Fraction(self._wf.sample_rate)
            except Exception:
                self.warn_once("ignored an rx_time tag that is no time")

    def _send(self, bursts: list[BistaticBurst]) -> None:
        self._report([burst.frame for burst in bursts])
        for burst in bursts:
            self._take_tags(start := burst.frame.report["sample_start"])
            time = time_to_pmt(self._origin + start / Fraction(self._wf.sample_rate))
            tags = {BURST_TAG: pmt.from_uint64(burst.number), "tx_time": time, **self._tuning}
            self._tuning = {}
            if burst.cpi:
                first, *further = burst.cpi.received
                self.emit(first, np.ravel(burst.cpi.sent), *further, tags=tags)
                continue
            if burst.frame.report["crc_ok"]:  # or else its report has said why
                self.warn_once(f"a burst was skipped: {burst.reason}")
            self.emit(*(port.zeros() for port in self._outputs), tags=tags | {"spoiled": pmt.PMT_T})
