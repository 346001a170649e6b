# SPDX-License-Identifier: GPL-3.0-or-later
"""The base of blocks that take a radar's records, and have no streams."""

from abc import ABC, abstractmethod
from typing import Any

from ._radar_messages import RadarMessage
from .runtime import Block

_MOST_WAITING = 4096


class MessageBlock(Block, ABC):
    """Has one input port, named as its `kind` of message. It ends when its source has."""

    def __init__(self, kind: str, **options: Any) -> None:
        super().__init__(listens=[kind], **options)
        self._kind, self._bursts, self._dropped = kind, 0, 0

    def burst_count(self) -> int:
        """How many messages were used."""
        return self._bursts

    def dropped_count(self) -> int:
        """How many messages were malformed, or had over 4096 others waiting behind them."""
        return self._dropped

    @abstractmethod
    def process(self, message: RadarMessage) -> None: ...

    def receive(self, port: str, messages: list[Any]) -> None:
        for count, message in enumerate(messages, 1):
            try:
                if len(messages) - count > _MOST_WAITING:
                    raise OverflowError("messages come faster than they can be used")
                self.process(RadarMessage.from_pmt(port, message))
                self._bursts += 1
            except Exception as error:
                self._dropped += 1
                self.warn_once(f"dropped a message: {error}")
