# SPDX-License-Identifier: GPL-3.0-or-later
from ..radar import MapSpec
from ..radar.detection import detectors
from ..radar.windows import Window
from ..waveform import Waveform
from ._map_stream import MapReader
from ._radar_messages import RadarMessage
from .runtime import Piece, Result


class cfar_detector(MapReader):
    """Finds the echoes in each map.

    In: maps, from a `radar_receiver` or an `rdm_builder`.
    Out: on `detections`, a dict of `burst`, `time_s` and `detections` for each unspoiled map.

    The arguments are those of `radar.Detector`. A map's own description and time, which our blocks
    send with it, take the place of `period` and of those that make a `radar.MapSpec`.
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
        spec = MapSpec(wf, window, *paddings, remove_ridges, range_cells, band)
        self._detector_of = detectors(spec, method, false_alarm, reference_cells)
        super().__init__(spec, period, publishes=["detections"])

    def process(self, *bursts: Piece) -> Result:
        spec, time_s = self.describe(burst := bursts[0])
        found = self._detector_of(spec)(burst.items)
        self.publish("detections", RadarMessage("detections", burst.number, time_s, found).to_pmt())
        return Result()
