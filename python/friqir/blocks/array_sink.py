# SPDX-License-Identifier: GPL-3.0-or-later
import pmt

from .. import checks
from ..array_files import ARRAY_FORMATS, ArrayFile
from ..errors import SpoiledBurst
from ..files import PathLike, file_name
from ..radar import MapSpec
from ..radar.phase import PhaseTap
from ..radar.phase.responses import Span
from ..waveform import Waveform
from ._burst_clock import BurstClock
from ._map_stream import _spec_in, map_port
from ._phase_streams import KINDS, phase_port, ranges_in
from ._saving_block import SavingBlock
from .runtime import Piece, Result


class array_sink(SavingBlock):
    """Saves cubes, CSI or maps as .npy, or with their axes and times as .npz, .mat or .csv.

    In: the output of a `radar_processor` that `kind` names: ``cube``, ``csi`` or ``map``.

    The file appears when the flowgraph stops. Spoiled bursts are left out, and counted.

    Args:
        ranges, range_padding, range_cells: the processor's, which set the width of the port. The
            bursts' own description overrides them.
        period: seconds from one burst to the next, for those that come with no time.
    """

    def __init__(
        self,
        wf: Waveform,
        name: PathLike,
        kind: str = "cube",
        ranges: Span | None = None,
        range_padding: int = 1,
        range_cells: int | None = None,
        period: float | None = None,
    ) -> None:
        self._kind = checks.choice("kind", kind, (*KINDS, "map"))
        spec = MapSpec(wf, range_padding=range_padding, range_cells=range_cells)
        self._tap = PhaseTap(spec, None if kind == "map" else ranges)
        port = map_port(spec) if kind == "map" else phase_port(self._tap, kind)
        super().__init__([port], file_name("name", name), ARRAY_FORMATS, ArrayFile)
        self._clock = BurstClock(wf, period, self.warn_once)

    def process(self, *bursts: Piece) -> Result:
        self.write(lambda file: self._add(file, bursts[0]))
        if error := self.error():
            raise SpoiledBurst(error)
        return Result()

    def _add(self, file: ArrayFile, burst: Piece) -> None:
        if not len(file):
            self._read_description(burst)
            file.notes |= self._tap.axes(self._kind)
        values = burst.items
        if self._kind != "map":
            values = values.reshape(-1, *self._tap.shapes[self._kind])
        time_s = self._clock.seconds(self._tap.spec.wf, burst)
        file.append(**{self._kind: values}, time_s=time_s)

    def _read_description(self, burst: Piece) -> None:
        tags, spec, ranges = burst.first_tags(), self._tap.spec, self._tap.ranges
        if "map_spec" in tags:
            spec = _spec_in(pmt.symbol_to_string(tags["map_spec"]))
        if "phase_spec" in tags and self._kind != "map":
            ranges = ranges_in(tags["phase_spec"])
        tagged = PhaseTap(spec, ranges)
        # A stock block that cuts the rows short passes the tags on, though they no longer hold.
        if tagged.shapes[self._kind][1] == burst.items.shape[1]:
            self._tap = tagged
