# SPDX-License-Identifier: GPL-3.0-or-later
from ..radar import Tracker
from ..radar.tracking import FULL
from ..waveform import Waveform
from ._message_block import MessageBlock
from ._radar_messages import RadarMessage


class tracker(MessageBlock):
    """Follows detections from burst to burst, and tells objects from ghosts.

    In: `detections`, from a `cfar_detector`. Those with angles give tracks in the plane.
    Out: on `tracks`, a dict of `burst`, `time_s` and the live `tracks` for each of those.

    When the time steps back, as after a restart, it starts afresh. The arguments are those of
    `radar.Tracker`.
    """

    def __init__(
        self,
        wf: Waveform,
        max_acceleration: float = 20.0,
        max_misses: int = 8,
        max_tracks: int = 256,
        max_stop: float = 4.0,
    ) -> None:
        self._tracker = Tracker(wf, max_acceleration, max_misses, max_tracks, max_stop)
        self._tracker.restarts = True
        super().__init__("detections", publishes=["tracks"])

    def untracked_count(self) -> int:
        """How many detections found no room for a track."""
        return self._tracker.untracked

    def process(self, message: RadarMessage) -> None:
        tracks = self._tracker.update(message.records, message.time_s)
        if self._tracker.untracked:
            self.warn_once(FULL)
        self.publish("tracks", message._replace(kind="tracks", records=tracks).to_pmt())
