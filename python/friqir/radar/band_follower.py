# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeping a map's description true to what is sent, which a foreign waveform does not state."""

import numpy as np

from .. import _kernels
from ..arrays import Complex
from .cube import MapSpec
from .echoes import occupied_among

_PROBES = 256  # cells


class BandFollower:
    """Gives `spec.for_sent` of each sound grid, and the same object for as long as that is equal.

    After a grid with no gaps it reads only some cells of each, until one of those changes.
    """

    def __init__(self, spec: MapSpec) -> None:
        cells = spec.wf.symbols * spec.wf.subcarriers
        self._probes = np.sort(np.random.default_rng(0).integers(cells, size=_PROBES))
        self._spec, self._pattern, self._level = spec, b"", 0.0

    def __call__(self, sent: Complex) -> MapSpec:
        if self._spec.gaps is None and self._pattern_of(sent) == self._pattern:
            return self._spec
        if (spec := self._spec.for_sent(sent)) != self._spec:
            self._spec = spec
        power = _kernels.column_power(sent)
        self._level = float(np.sqrt(_kernels.EMPTY_SUBCARRIER * power.max()))
        self._pattern = occupied_among(power)[self._probes % len(power)].tobytes()
        return self._spec

    def _pattern_of(self, sent: Complex) -> bytes:
        return (abs(sent.take(self._probes)) > self._level).tobytes()
