# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np

from .. import checks
from ..radar import Detector
from ..radar.windows import Window
from ..waveform import Waveform
from ._burst_block import BurstBlock, Result
from ._framing import Piece, Port
from ._radar_messages import DETECTIONS, RadarMessage
from ._radio_time import time_from_pmt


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
    ) -> None:
        paddings = range_padding, velocity_padding
        detect = Detector(
            wf, method, false_alarm, window, *paddings, reference_cells, band, remove_ridges
        )
        period = wf.burst_time if period is None else period
        self._period = checks.real("period", period, wf.burst_time, 1e6)
        super().__init__([Port(np.float32, *detect.axes.shape)], ())
        self._detect = detect
        self.message_port_register_out(DETECTIONS)

    def process(self, *bursts: Piece) -> Result:
        (burst,) = bursts
        stamp = burst.first_tags().get("tx_time")
        time = burst.number * self._period if stamp is None else float(time_from_pmt(stamp))
        message = RadarMessage("detections", burst.number, time, self._detect(burst.items))
        self.message_port_pub(DETECTIONS, message.to_pmt())
        return Result()
