# SPDX-License-Identifier: GPL-3.0-or-later
"""The base of displays that mark tracks and objects."""

from collections import deque
from collections.abc import Sequence
from typing import Any

import pmt

from .. import checks
from ..display.markers import MARKERS
from ._radar_messages import RadarMessage
from .runtime import Block

PORTS = "tracks", "objects"


class RecordsDisplay(Block):
    """Keeps the last message on each of `PORTS`. Unpacking is slow, and waits until it is drawn."""

    _coordinates: tuple[str, str]

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, listens=PORTS, **options)
        self._unread = {kind: deque[Any](maxlen=1) for kind in PORTS}
        self._records: dict[str, Sequence[Any] | None] = dict.fromkeys(PORTS)
        self._is_running = False

    def start(self) -> None:
        self._is_running = True

    def stop(self) -> None:
        self._is_running = False

    def receive(self, port: str, messages: list[Any]) -> None:
        self._unread[port].extend(messages)

    def _latest_of(self, kind: str) -> Sequence[Any] | None:
        """A new list only if it has changed. For the GUI thread, where an exception would abort."""
        unread, port = self._unread[kind], pmt.intern(kind)
        while not self._is_running and self.nmsgs(port):  # the last burst's come after its end
            unread.append(self.delete_head_nowait(port))
        if unread:
            try:
                self._records[kind] = self._checked(RadarMessage.from_pmt(kind, unread.pop()))
            except Exception:
                places = " and ".join(self._coordinates)
                self.warn_once(f"ignored a message that holds no {kind} with {places}")
        return self._records[kind]

    def _checked(self, message: RadarMessage) -> Sequence[Any]:
        for record in message.records:
            for name in "range_m", *self._coordinates:
                checks.real(name, getattr(record, name), -1e15, 1e15)
            if message.kind == "tracks":
                checks.choice("status", record.status, MARKERS)
        return message.records
