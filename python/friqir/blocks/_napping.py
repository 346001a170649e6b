# SPDX-License-Identifier: GPL-3.0-or-later
"""Letting a stream pile up, where it comes in pieces too small to be worth a call into Python."""

import time

_NAP_S, _MOST_NAPS = 1e-3, 8
_CALLS_AWAKE = 32


class Napper:
    """A forecast could wait for more, but would leave the end of a stream unread."""

    def __init__(self) -> None:
        self._seen = self._naps = self._awake = 0

    def naps(self, waiting: int, wanted: int) -> bool:
        """Sleeps, and says so, if items are missing and they keep coming."""
        self._awake = max(self._awake - 1, 0)
        if self._naps and waiting == self._seen:  # the buffer is full, or the source has paused
            self._awake = _CALLS_AWAKE
        if self._awake or self._naps == _MOST_NAPS or not 0 < waiting < wanted:
            self._naps = 0
            return False
        self._seen, self._naps = waiting, self._naps + 1
        time.sleep(_NAP_S)
        return True
