# SPDX-License-Identifier: GPL-3.0-or-later
from ..radar import ObjectTracker
from ..waveform import Waveform
from ._message_block import MessageBlock
from ._radar_messages import RadarMessage


class object_tracker(MessageBlock):
    """Groups tracks into objects: a walker with all limbs is one, and a ghost is none.

    In: `tracks`, from a `tracker`. Those with angles give objects in the plane.
    Out: on `objects`, a dict of `burst`, `time_s` and the `objects` for each of those.

    When the time steps back, as after a restart, it starts afresh. The arguments are those of
    `radar.ObjectTracker`.
    """

    def __init__(
        self, wf: Waveform, object_radius: float = 0.7, max_stop: float = 4.0, max_misses: int = 8
    ) -> None:
        self._tracker = ObjectTracker(wf, object_radius, max_stop, max_misses)
        super().__init__("tracks", publishes=["objects"])

    def process(self, message: RadarMessage) -> None:
        objects = self._tracker.update(message.records, message.time_s)
        self.publish("objects", message._replace(kind="objects", records=objects).to_pmt())
