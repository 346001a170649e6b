# SPDX-License-Identifier: GPL-3.0-or-later
"""From detections to objects and ghosts."""

from collections.abc import Iterable

from .. import _kernels, checks
from ..errors import InputError
from ..waveform import Waveform
from .records import Detection, Track

_STATUSES = ("tentative", "confirmed", "ghost")


class Tracker:
    """Follows detections, and tells objects from ghosts by how their ranges change.

    Args:
        max_acceleration: in m/s^2. An object that changes its velocity faster, and by more than a
            cell or so between bursts, gets a new track.
        max_misses: how many maps in a row may lack a track's detection.
        max_tracks: with this many tracks, no new one starts. The strongest detections go first.
    """

    def __init__(
        self,
        wf: Waveform,
        max_acceleration: float = 20.0,
        max_misses: int = 8,
        max_tracks: int = 256,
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
        )
        self.reset()

    def reset(self) -> None:
        """Forgets all tracks, and the time."""
        self._kernel = _kernels.Tracker(*self._settings, Track, _STATUSES)
        self._time: float | None = None

    def update(self, detections: Iterable[Detection], time_s: float) -> list[Track]:
        """Takes one burst's detections, and gives the live tracks, oldest first.

        A burst that gave no map needs no call.
        """
        time_s = checks.real("time_s", time_s)
        if self._time is not None and time_s <= self._time:
            raise checks.refusal("time_s", time_s, f"later than the last burst's, {self._time!r}")
        elapsed = 0 if self._time is None else time_s - self._time
        try:
            tracks = self._kernel.update(detections, elapsed)
        except (AttributeError, TypeError, ValueError) as error:
            allowed = "a list of radar.Detection with finite fields"
            raise InputError(f"detections must be {allowed}: {error}") from None
        self._time = time_s
        return tracks
