# SPDX-License-Identifier: GPL-3.0-or-later
import math

from ..radar import Tracker
from ..waveform import Waveform
from ._message_block import MessageBlock
from ._radar_messages import RadarMessage


class tracker(MessageBlock):
    """Follows detections from burst to burst, and tells objects from ghosts.

    In: `detections`, from a `cfar_detector`.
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
    ) -> None:
        self._tracker = Tracker(wf, max_acceleration, max_misses, max_tracks)
        self._time = -math.inf
        super().__init__("detections", publishes=["tracks"])

    def process(self, message: RadarMessage) -> None:
        if -math.inf < message.time_s <= self._time:
            self._tracker.reset()
        tracks = self._tracker.update(message.records, message.time_s)
        self._time = message.time_s
        self.publish("tracks", message._replace(kind="tracks", records=tracks).to_pmt())
