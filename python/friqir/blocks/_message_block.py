# SPDX-License-Identifier: GPL-3.0-or-later
"""The base of blocks that take detections or tracks, and have no streams."""

from abc import abstractmethod
from typing import Any

import pmt
from gnuradio import gr

from ._python_block import PythonBlock
from ._radar_messages import RadarMessage

_SYSTEM = pmt.intern("system")
_MOST_WAITING = 4096


class MessageBlock(PythonBlock, gr.basic_block):
    """Has one input port, named as its `kind` of message. It ends when its source has."""

    def __init__(self, kind: str) -> None:
        gr.basic_block.__init__(self, type(self).__name__, None, None)
        self._kind, self._port = kind, pmt.intern(kind)
        self._bursts = self._dropped = 0
        self._warned = False
        self.message_port_register_in(self._port)
        self.set_msg_handler(self._port, self._receive)
        self.set_msg_handler(_SYSTEM, self._finish)

    def burst_count(self) -> int:
        """How many messages were used."""
        return self._bursts

    def dropped_count(self) -> int:
        """How many messages were malformed, or had over 4096 others waiting behind them."""
        return self._dropped

    @abstractmethod
    def process(self, message: RadarMessage) -> None: ...

    def _receive(self, message: Any) -> None:
        try:
            if self.nmsgs(self._port) > _MOST_WAITING:
                raise OverflowError("messages come faster than they can be used")
            self.process(RadarMessage.from_pmt(self._kind, message))
            self._bursts += 1
        except Exception as error:
            self._dropped += 1
            if not self._warned:
                self._warned = True
                self.logger.warn(f"dropped a message: {error} (further cases are only counted)")

    def _finish(self, news: Any) -> None:
        # The news that the source has ended can overtake its last messages.
        for _ in range(self.nmsgs(self._port)):
            self._receive(self.delete_head_nowait(self._port))
        try:
            self.system_handler(news)
        except Exception as error:
            self.logger.warn(f"ignored a system message: {error}")
