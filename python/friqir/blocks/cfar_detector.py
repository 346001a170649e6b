# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np

from ..radar import Detector
from ..radar.windows import Window
from ..waveform import Waveform
from ._burst_block import BurstBlock, Result
from ._burst_clock import BurstClock
from ._framing import Piece, Port
from ._radar_messages import DETECTIONS, RadarMessage


class cfar_detector(BurstBlock):
    """Finds the echoes in each map.

    In: maps, from a `radar_receiver` or an `rdm_builder`.
    Out: on `detections`, a dict of `burst`, `time_s` and `detections` for each unspoiled map.

    Args:
        period: seconds from one burst's number to the next, for maps that have no `tx_time` tag.
            `None` means that bursts follow each other with no pause.

    The other arguments are those of `radar.Detector`.
    """

    def __init__(
        self,
        wf: Waveform,
        method: str = "ordered-statistic",
        false_alarm: float = 1e-6,
        window: Window = "chebyshev",
        range_padding: int = 1,
        velocity_padding: int = 1,
        reference_cells: int = 80,
        band: int | None = None,
        period: float | None = None,
        remove_ridges: bool | None = None,
        range_cells: int | None = None,
    ) -> None:
        paddings = range_padding, velocity_padding
        detect = Detector(
            wf,
            method,
            false_alarm,
            window,
            *paddings,
            reference_cells,
            band,
            remove_ridges,
            range_cells,
        )
        clock = BurstClock(wf, period)
        super().__init__([Port(np.float32, *detect.axes.shape)], ())
        self._detect, self._clock = detect, clock
        self.message_port_register_out(DETECTIONS)

    def process(self, *bursts: Piece) -> Result:
        (burst,) = bursts
        time = self._clock.seconds(burst)
        message = RadarMessage("detections", burst.number, time, self._detect(burst.items))
        self.message_port_pub(DETECTIONS, message.to_pmt())
        return Result()
