# SPDX-License-Identifier: GPL-3.0-or-later
"""The complex arrays that leave the radar's chain."""

import json
from typing import Any

import numpy as np

from ... import checks
from ...arrays import Complex, Floats, as_floats
from ...errors import InputError
from ..cube import MapSpec
from ..frame import RadarFrame
from .responses import Responses, Span, cells_of, checked_range


class PhaseTap:
    """Takes the cube and the CSI from a frame that has passed the stage `map`.

    The cube is the map's own, and lacks what was cancelled. The CSI is of the burst as it was
    heard. The frame's `delay` comes off both.

    Args:
        ranges: (near, far) in metres, to keep only those cells. `None` is all.
        phase_reference: the range of a path at rest, normally the cross-talk's. Its phase on the
            first antenna comes off each burst, and with it the drift of the oscillators.

    Attributes:
        cells: the map's range cells that are kept.
        shapes: of one antenna's `cube` and `csi`, and of the `map`.
    """

    def __init__(
        self, spec: MapSpec, ranges: Span | None = None, phase_reference: float | None = None
    ) -> None:
        self.spec = checks.instance("spec", spec, MapSpec)
        self.cells = cells_of("ranges", ranges, spec)
        self.ranges = None if ranges is None else (float(ranges[0]), float(ranges[1]))
        if phase_reference is not None:
            phase_reference = checked_range("phase_reference", phase_reference, spec.wf)
        self._reference = phase_reference
        kept = spec.axes.shape[0], self.cells.stop - self.cells.start
        csi = spec.wf.symbols, kept[1] if self.ranges else spec.wf.subcarriers
        self.shapes = {"map": kept, "cube": kept, "csi": csi}

    def map(self, frame: RadarFrame) -> Floats:
        """[velocity, range], in linear power."""
        return as_floats(frame.power[:, self.cells])

    def cube(self, frame: RadarFrame) -> Complex:
        """[antenna, velocity, range]."""
        if frame.cube is None:
            raise InputError("the frame has no cube: set keep_phase in the radar's settings")
        cube = frame.cube.values[..., self.cells]
        if self._reference is None:
            return cube
        heard = Responses(self.spec.wf, frame.raw, frame.delay)
        return cube * heard.reference_phasor(self._reference)

    def csi(self, frame: RadarFrame) -> Complex:
        """[antenna, symbol, subcarrier]: received over sent, and 0 where nothing was sent.

        With `ranges` it is [antenna, symbol, range], the impulse response under the map's window.
        """
        heard = Responses(self.spec.wf, frame.raw, frame.delay)
        csi = heard.by_range(self.spec, self.cells) if self.ranges else heard.by_subcarrier()
        if self._reference is not None:
            csi *= heard.reference_phasor(self._reference)
        return csi

    def axes(self, kind: str) -> dict[str, Any]:
        """What a file of the `map`, the `cube` or the `csi` of many bursts says about them."""
        wf, axes = self.spec.wf, self.spec.axes
        own = {"velocity_mps": axes.velocities, "range_m": axes.ranges[self.cells]}
        if checks.choice("kind", kind, self.shapes) == "csi":
            hertz = (np.arange(wf.subcarriers) / wf.subcarriers - 0.5) * wf.sample_rate
            across = {"range_m": own["range_m"]} if self.ranges else {"frequency_hz": hertz}
            own = {"symbol_time_s": np.arange(wf.symbols) * wf.symbol_time} | across
        names = ["time_s", *["antenna"] * (kind != "map"), *own]
        return own | {"axes": ",".join(names), "waveform": json.dumps(wf.as_dict())}
