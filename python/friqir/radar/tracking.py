# SPDX-License-Identifier: GPL-3.0-or-later
"""From detections to objects and ghosts."""

from collections.abc import Iterable

from .. import _kernels, checks
from ..errors import InputError
from ..waveform import Waveform
from .records import ArrayTrack, Detection, Track

STATUSES = ("tentative", "confirmed", "ghost")
FULL = "the tracker is full, so the weakest detections have no track: raise max_tracks"


class Tracker:
    """Follows detections, and tells objects from ghosts by how their ranges change.

    Args:
        max_acceleration: in m/s^2. An object that changes its velocity faster, and by more than a
            cell or so between bursts, gets a new track.
        max_misses: how many maps in a row may lack a track's detection.
        max_tracks: with this many tracks, no new one starts. The strongest detections go first.
        max_stop: the seconds for which a track at walking speed outlasts `max_misses`, as a person
            who turns or stops is hidden by the clutter.

    Attributes:
        untracked: how many detections have found no room for a track. `reset` keeps the count.
        restarts: whether a time that is not later than the last makes it start afresh, as when a
            flowgraph is run again. By default such a time is refused.
    """

    def __init__(
        self,
        wf: Waveform,
        max_acceleration: float = 20.0,
        max_misses: int = 8,
        max_tracks: int = 256,
        max_stop: float = 4.0,
    ) -> None:
        checks.instance("wf", wf, Waveform)
        self._settings = (
            wf.subcarriers,
            wf.symbols,
            wf.range_resolution,
            wf.velocity_resolution,
            checks.real("max_acceleration", max_acceleration, 0, 1e9) / 4,  # the gate's width
            checks.integer("max_misses", max_misses, 0, 10**6),
            checks.integer("max_tracks", max_tracks, 1, 4096),
            checks.real("max_stop", max_stop, 0, 3600),
        )
        self.untracked, self.restarts = 0, False
        self.reset()

    def reset(self) -> None:
        """Forgets all tracks, and the time."""
        self._kernel = _kernels.Tracker(*self._settings, (Track, ArrayTrack), STATUSES)
        self._time: float | None = None

    def update(self, detections: Iterable[Detection], time_s: float) -> list[Track]:
        """Takes one burst's detections, and gives the live tracks, oldest first.

        An `ArrayDetection` gives an `ArrayTrack`. A burst that gave no map needs no call.
        """
        time_s = checks.real("time_s", time_s)
        if self._time is not None and time_s <= self._time:
            if not self.restarts:
                allowed = f"later than the last burst's, {self._time!r}"
                raise checks.refusal("time_s", time_s, allowed)
            self.reset()
        elapsed = 0 if self._time is None else time_s - self._time
        try:
            tracks, untracked = self._kernel.update(detections, elapsed)
        except (AttributeError, TypeError, ValueError) as error:
            allowed = "a list of radar.Detection with finite fields"
            raise InputError(f"detections must be {allowed}: {error}") from None
        self._time = time_s
        self.untracked += untracked
        return tracks
