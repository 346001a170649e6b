# SPDX-License-Identifier: GPL-3.0-or-later
"""The CPU time of some of a flowgraph's threads, which end before anyone could ask them."""

import threading
import time
from contextlib import suppress
from pathlib import Path

_INTERVAL_S = 0.01


class ThreadWatch:
    """As a context, it follows the threads whose names start in one of the given ways.

    `cpu_s` is then their time and its own. It lacks what they spent after the last look.
    """

    def __init__(self, names: tuple[str, ...]) -> None:
        self._names, self._ended = names, threading.Event()
        self._watcher = threading.Thread(target=self._watch)
        self.cpu_s = 0.0

    def __enter__(self) -> None:
        self._watcher.start()

    def __exit__(self, *error: object) -> None:
        self._ended.set()
        self._watcher.join()

    def _watch(self) -> None:
        nanoseconds: dict[Path, int] = {}
        while not self._ended.wait(_INTERVAL_S):
            for task in Path("/proc/self/task").iterdir():
                with suppress(OSError):  # it has just ended
                    if task in nanoseconds or (task / "comm").read_text().startswith(self._names):
                        nanoseconds[task] = int((task / "schedstat").read_text().split()[0])
        self.cpu_s = sum(nanoseconds.values()) / 1e9 + time.thread_time()
