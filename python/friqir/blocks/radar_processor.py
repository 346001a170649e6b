# SPDX-License-Identifier: GPL-3.0-or-later
from typing import Any

import numpy as np

from .. import checks
from ..arrays import as_floats
from ..files import PathLike
from ..radar import Calibration, Cpi, RadarProcessor, RadarSettings
from ..radar.cpi import MAX_ANTENNAS
from ..radar.phase import PhaseTap
from ..radar.phase.responses import Span
from ..radar.records import RECORDS
from ..radar.tracking import FULL
from ..recording.calibration_file import CalibrationFiles
from ..waveform import Waveform
from ._burst_clock import BurstClock
from ._learning_block import LearningBlock
from ._map_stream import map_port, map_tags
from ._phase_streams import phase_outputs, phase_port
from ._radar_messages import RadarMessage
from .runtime import Piece, Result, grid_port, sample_port
from .runtime.burst_block import fault_upstream


class radar_processor(LearningBlock):
    """The whole radar, from cancelling leakage and ghosts to angles, tracks and objects.

    In: received samples, the sent grid, and any further antennas' samples; optionally a retune on
    `freq`.
    Out: optionally the map, then the cube, then the CSI, which cost nothing unless connected;
    `detections`, `tracks` and `objects`, a message for each unspoiled burst.

    Args:
        period: seconds from one burst's number to the next, for bursts that come with no time.
        load_from, save_to: as in `ghost_canceller`. Either turns ghost cancellation on.
        antennas: how many receive. With `array_spacing` they give angles.
        ranges, phase_reference: those of `radar.PhaseTap`, for the cube and the CSI.
        settings: the fields of `radar.RadarSettings`.

    Attributes:
        chain: its `radar.RadarProcessor`, which takes stages of your own.
    """

    def __init__(
        self,
        wf: Waveform,
        period: float | None = None,
        load_from: PathLike = "",
        save_to: PathLike = "",
        antennas: int = 1,
        ranges: Span | None = None,
        phase_reference: float | None = None,
        **settings: Any,
    ) -> None:
        for name in settings:
            checks.choice("a setting", name, vars(RadarSettings()))
        further = checks.integer("antennas", antennas, 1, MAX_ANTENNAS) - 1
        ports = [sample_port(wf), grid_port(wf), *[sample_port(wf)] * further]
        files = CalibrationFiles(wf, load_from, save_to)
        self.chain = chain = RadarProcessor(wf, RadarSettings(**settings), files.loaded)
        chain.cleaning.cancels_ghosts |= files.are_given
        chain.angles.check_receivers(1 + further)
        self._tap, self._taps = PhaseTap(chain.spec, ranges, phase_reference), 0
        outputs = [
            map_port(chain.spec),
            phase_port(self._tap, "cube", (1 + further) * wf.tx_antennas),
            phase_port(self._tap, "csi", 1 + further),
        ]
        super().__init__(chain, ports, outputs, optional_outputs=3, publishes=RECORDS)
        self._files, self._clock = files, BurstClock(wf, period, self.warn_once)
        chain.tracker.restarts = True

    def calibration(self) -> Calibration:
        """What ghost cancellation undoes, and the array's gains."""
        return self.chain.calibration

    def untracked_count(self) -> int:
        """How many detections found no room for a track."""
        return self.chain.tracker.untracked

    def set_cancel_leakage(self, cancel_leakage: bool) -> None:
        self.chain.leakage.is_on = checks.flag("cancel_leakage", cancel_leakage)

    def set_cancel_ghosts(self, cancel_ghosts: bool) -> None:
        self.chain.cleaning.cancels_ghosts = checks.flag("cancel_ghosts", cancel_ghosts)

    def set_remove_clutter(self, remove_clutter: bool) -> None:
        self.chain.cleaning.removes_clutter = checks.flag("remove_clutter", remove_clutter)

    def start(self) -> None:
        super().start()
        self._taps = max(self.detail().noutputs() - 1, 0)
        self.chain.mapping.keeps_phase |= self._taps > 0

    def process(self, *bursts: Piece) -> Result:
        received, sent, *further = bursts
        for burst in further:
            if fault := fault_upstream(burst):
                raise fault
        antennas = [burst.items for burst in (received, *further)]
        samples = np.array(antennas) if further else received.items
        time_s = self._clock.seconds(self.chain.spec.wf, received, received.start)
        frame = self.chain(Cpi(samples, sent.items, time_s))
        for warning in self.chain.angles.warnings:
            self.warn_once(warning)
        power = checks.shaped("frame.power", as_floats(frame.power), frame.spec.axes.shape)
        if self.untracked_count():
            self.warn_once(FULL)
        for kind in RECORDS:
            records = getattr(frame, kind)
            message = RadarMessage(kind, received.number, time_s, records, self.chain.angles.is_on)
            self.publish(kind, message.to_pmt())
        arrays, tags = phase_outputs(self._tap, frame, self._taps)
        return Result([power, *arrays], map_tags(frame.spec) | tags)
