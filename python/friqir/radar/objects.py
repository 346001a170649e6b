# SPDX-License-Identifier: GPL-3.0-or-later
"""From tracks, one for each peak, to objects, one for each physical thing."""

import math
from collections.abc import Iterable

from .. import _kernels, checks
from ..errors import InputError
from ..waveform import Waveform
from .frame import RadarFrame
from .records import ArrayObject, Detection, RadarObject, Track
from .settings import RadarSettings
from .tracking import STATUSES

_SURE_SNR_DB = 18  # which noise does not reach


class ObjectTracker:
    """Groups tracks into objects: a walker with all limbs is one, and a ghost is none.

    What stands still is an object too, but for the cross-talk. docs/objects.md gives the rules.

    Args:
        object_radius: in metres. Peaks of one velocity that are this near to a stronger one are
            parts of it. The default suits people; cars need about 5.
        max_stop: the seconds for which a person who has vanished is taken to stand still. Their
            id is kept three times as long.
        max_misses: how many maps in a row may lack anything else.
    """

    def __init__(
        self, wf: Waveform, object_radius: float = 0.7, max_stop: float = 4.0, max_misses: int = 8
    ) -> None:
        checks.instance("wf", wf, Waveform)
        ghost_shifts = {"friqir": (0, wf.max_velocity), "iqir": (wf.max_range / 2, 0)}
        self._settings = (
            (wf.range_resolution, wf.velocity_resolution),
            (wf.max_range, 2 * wf.max_velocity),
            ghost_shifts.get(wf.rule, (0, 0)),
            checks.real("object_radius", object_radius, 0, 1000),
            checks.real("max_stop", max_stop, 0, 3600),
            checks.integer("max_misses", max_misses, 0, 10**6),
        )
        self.reset()

    def reset(self) -> None:
        """Forgets all objects, and the time."""
        self._kernel = _kernels.ObjectTracker(*self._settings, (RadarObject, ArrayObject), STATUSES)
        self._time = -math.inf

    def update(
        self, tracks: Iterable[Track], time_s: float, detections: Iterable[Detection] = ()
    ) -> list[RadarObject]:
        """Takes what a `Tracker` gave for one burst, and gives the objects, oldest first.

        An `ArrayTrack` gives an `ArrayObject`. It starts afresh unless the time has advanced.
        The first burst has objects only if its `detections` show that they are clear of the noise.
        """
        time_s = checks.real("time_s", time_s)
        if time_s <= self._time:
            self.reset()
        is_first = math.isinf(self._time)
        elapsed = 0 if is_first else time_s - self._time
        sure_db = _sure_db(detections) if is_first else math.inf
        try:
            objects = self._kernel.update(tracks, elapsed, sure_db)
        except (AttributeError, TypeError, ValueError) as error:
            allowed = "a list of radar.Track with finite fields"
            raise InputError(f"tracks must be {allowed}: {error}") from None
        self._time = time_s
        return objects


def _sure_db(detections: Iterable[Detection]) -> float:
    """The power over which no detection may be a false alarm."""
    found = [checks.instance("each of detections", one, Detection) for one in detections]
    doubtful = (one.power_db for one in found if one.snr_db < _SURE_SNR_DB)
    return max(doubtful, default=-math.inf) if found else math.inf


class ObjectStage:
    def __init__(self, wf: Waveform, chosen: RadarSettings) -> None:
        self._tracker = ObjectTracker(wf, chosen.object_radius, chosen.max_stop, chosen.max_misses)

    def __call__(self, frame: RadarFrame) -> None:
        frame.objects = self._tracker.update(frame.tracks, frame.cpi.time_s, frame.detections)
