# SPDX-License-Identifier: GPL-3.0-or-later
"""What the parts of a radio's flowgraph let the command read while they run."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple


@dataclass
class Gauges:
    """Each part adds its own.

    Attributes:
        counters: by the names under which they are shown.
        pulses: for each part, a count that rises as long as it is alive, or `None` while it idles.
        failures: each tells why the run cannot go on, if so.
        progress: counts the bursts that --bursts limits. The last part of the chain sets it.
    """

    counters: dict[str, Callable[[], Any]] = field(default_factory=dict)
    pulses: dict[str, Callable[[], int | None]] = field(default_factory=dict)
    failures: list[Callable[[], str | None]] = field(default_factory=list)
    progress: Callable[[], int] = int


class Traffic(NamedTuple):
    """The packets at a UDP port or a TUN interface.

    Args:
        offered: those from programs, to be sent.
        dropped: those of them that never reached the flowgraph.
        delivered, undelivered: those from the radio that were handed on, and that could not be.
    """

    offered: int
    dropped: int
    delivered: int
    undelivered: int
