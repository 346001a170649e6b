# SPDX-License-Identifier: GPL-3.0-or-later
"""What the blocks that clean a radar's received grid share."""

import threading
from typing import Any

import pmt

from .. import checks
from ..errors import InputError
from ..radar.cleaning import CleaningStep
from ..waveform import Waveform
from ._burst_block import BurstBlock, Result, grid_port
from ._framing import Piece

FREQ = pmt.intern("freq")


class CleaningBlock(BurstBlock):
    """Learns of a retune from an `rx_freq` tag, a message on `freq`, or `retune`."""

    def __init__(self, wf: Waveform, step: CleaningStep, enabled: bool) -> None:
        super().__init__([grid_port(wf), grid_port(wf)], [grid_port(wf)])
        self.set_enabled(enabled)
        self._step, self._turn = step, threading.Lock()
        self.message_port_register_in(FREQ)
        self.set_msg_handler(FREQ, self._hear_of_tuning)

    def set_enabled(self, enabled: bool) -> None:
        self._enabled = checks.flag("enabled", enabled)

    def retune(self, carrier_freq: float) -> None:
        """Drops what was learnt, unless the frequency is the same. Any thread may call this."""
        with self._turn:
            self._step.retune(carrier_freq)

    def process(self, *bursts: Piece) -> Result:
        received, sent = (burst.items for burst in bursts)
        with self._turn:
            return Result([self._step(received, sent) if self._enabled else received])

    def _accept(self, index: int, piece: Piece) -> None:
        for tag in piece.tags:  # of spoiled bursts too, as a retune usually spoils one
            if index == 0 and tag.key == "rx_freq":
                self._hear_of_tuning(tag.value)
        super()._accept(index, piece)

    def _hear_of_tuning(self, message: Any) -> None:
        """A number, a ("freq", number) pair, or a radio's command with a `freq` in it."""
        try:
            value = pmt.to_python(message)
            value = dict([value]) if isinstance(value, tuple) else value
            command = value if isinstance(value, dict) else {"freq": value}
            if "freq" in command:
                self.retune(command["freq"])
        except (InputError, TypeError, ValueError):
            self._warn_once("ignored a frequency that is no positive number")
