# SPDX-License-Identifier: GPL-3.0-or-later
"""What the blocks that clean a radar's received grid share."""

from abc import abstractmethod
from typing import Any

import pmt

from .. import checks
from ..arrays import Array, Complex
from ..errors import InputError
from ..radar.calibration import same_tuning
from ..waveform import Waveform
from ._burst_block import BurstBlock, Result, grid_port
from ._framing import Piece

FREQ = pmt.intern("freq")


class CleaningBlock(BurstBlock):
    """Learns of a retune from an `rx_freq` tag, a message on `freq`, or `retune`."""

    def __init__(self, wf: Waveform, enabled: bool) -> None:
        super().__init__([grid_port(wf), grid_port(wf)], [grid_port(wf)])
        self.set_enabled(enabled)
        self._tuned = self._asked = wf.carrier_freq
        self._has_been_away = False
        self.message_port_register_in(FREQ)
        self.set_msg_handler(FREQ, self._hear_of_tuning)

    def set_enabled(self, enabled: bool) -> None:
        self._enabled = checks.flag("enabled", enabled)

    def retune(self, carrier_freq: float) -> None:
        """Drops what was learnt, unless the frequency is the same. Any thread may call this."""
        self._asked = checks.real("carrier_freq", carrier_freq, 1, 1e15)
        self._has_been_away |= not same_tuning(self._asked, self._tuned)

    def process(self, *bursts: Piece) -> Result:
        received, sent = bursts
        if self._has_been_away:
            self._has_been_away, self._tuned = False, self._asked
            self._start_again(self._tuned)
        return Result(
            [self._clean(received.items, sent.items) if self._enabled else received.items]
        )

    @abstractmethod
    def _clean(self, received: Array, sent: Array) -> Complex: ...

    @abstractmethod
    def _start_again(self, carrier_freq: float) -> None: ...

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
            self.retune(value.get("freq", self._asked) if isinstance(value, dict) else value)
        except (InputError, TypeError, ValueError):
            self._warn_once("ignored a frequency that is no positive number")
