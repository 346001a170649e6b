# SPDX-License-Identifier: GPL-3.0-or-later
"""The channel that a burst met, by subcarrier or by range."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ... import _kernels, checks
from ...arrays import Array, Complex, as_complex
from ...errors import SpoiledBurst
from ...waveform import Waveform
from ...waveform.ofdm import modem_of
from ..cpi import Cpi
from ..cube import MapSpec
from ..echoes import occupied_among
from ..windows import Window, taper

Span = tuple[float, float]


def cells_of(name: str, ranges: Any, spec: MapSpec) -> slice:
    """The map's cells from that which holds the first of two ranges to that of the second."""
    axis = spec.axes.ranges
    if ranges is None:
        return slice(0, len(axis))
    try:
        near, far = (checks.real(name, end) for end in ranges)
    except (TypeError, ValueError):
        near = far = math.nan
    if not (0 <= near <= far and near <= spec.axes.edges[1]):
        allowed = f"two ranges, near and far, with the first from 0 to {spec.axes.edges[1]:g} m"
        raise checks.refusal(name, ranges, allowed)
    first, last = (int(np.abs(axis - min(end, axis[-1])).argmin()) for end in (near, far))
    return slice(first, last + 1)


def checked_range(name: str, range_m: object, wf: Waveform) -> float:
    return checks.real(name, range_m, 0, checks.instance("wf", wf, Waveform).max_range)


def steering(subcarriers: int, delay: float | Array) -> Array:
    """exp(j 2 pi k delay / Nc), which takes so many samples of delay off subcarrier k."""
    return np.exp(2j * np.pi * np.multiply.outer(delay, np.arange(subcarriers) / subcarriers - 0.5))


def band_window(window: Window, occupied: Array) -> Array:
    """Spread over the subcarriers in use as a map's is, with a sum of 1."""
    used = np.flatnonzero(occupied)
    weights = np.zeros(len(occupied))
    weights[used] = taper(window, int(used[-1] - used[0]) + 1)[used - used[0]]
    return weights / max(weights.sum(), 1e-30)


class Responses:
    """Of one burst, with `delay` samples off every range. All of it may raise `SpoiledBurst`.

    Attributes:
        occupied: for each subcarrier, whether anything was sent on it.
    """

    def __init__(self, wf: Waveform, cpi: Cpi, delay: float = 0.0) -> None:
        self._wf, self._received = wf, checks.instance("cpi", cpi, Cpi).received
        self._sent = checks.shaped("sent", cpi.sent, (wf.symbols, wf.subcarriers))
        power = _kernels.column_power(self._sent)
        if not 0 < power.max() < math.inf:
            raise SpoiledBurst("the sent burst is silent, or holds NaN or infinity")
        self.occupied, self._empty_below = occupied_among(power), _kernels.EMPTY_CELL * power.max()
        self._slope = self.occupied * steering(wf.subcarriers, checks.real("delay", delay))

    def by_subcarrier(self) -> Complex:
        """[antenna, symbol, subcarrier]: received over sent, and 0 where nothing was sent."""
        return self._of_each(_kernels.frequency_responses, self._wf.subcarriers, self._slope)

    def by_range(self, spec: MapSpec, cells: slice) -> Complex:
        """[antenna, symbol, range]: a cube before its Doppler transform."""
        in_band, dc = self.occupied.copy(), self._wf.subcarriers // 2
        if spec.remove_ridges:  # which restores what subcarrier 0 would have given
            in_band[dc] |= in_band[:dc].any() and in_band[dc:].any()
        factors = band_window(spec.window, in_band) * self._slope
        span = spec.axes.all_ranges, cells.start, spec.remove_ridges
        return self._of_each(_kernels.range_profiles, cells.stop - cells.start, factors, *span)

    def at_rest(self) -> Array:
        """The first antenna's gain on each subcarrier, under a taper that keeps movers out."""
        burst = modem_of(self._wf), self._received[0], self._sent
        weights = taper("hann", self._wf.symbols + 2)[1:-1]
        return _kernels.static_response(*burst, weights) * self._slope

    def reference_phasor(self, range_m: float) -> complex:
        """What takes the phase of the first antenna's path at rest at that range off the burst."""
        aim = steering(self._wf.subcarriers, range_m / self._wf.range_resolution)
        gain = np.sum(band_window("hann", self.occupied) * aim * self.at_rest())
        return complex(np.exp(-1j * np.angle(gain)))

    def _of_each(
        self, kernel: Callable[..., None], width: int, factors: Array, *more: object
    ) -> Complex:
        values = np.empty((len(self._received), self._wf.symbols, width), np.complex64)
        others = self._sent, self._empty_below, as_complex(factors), *more
        for received, out in zip(self._received, values, strict=True):
            kernel(modem_of(self._wf), received, *others, out)
        return values
