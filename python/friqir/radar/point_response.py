# SPDX-License-Identifier: GPL-3.0-or-later
"""What a window does to an echo, and to noise, along one axis of a map."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, Floats, as_floats
from .windows import Window, taper

_FINE = 8  # samples of the response in each resolution cell
_SIDELOBE_MARGIN = 1.25  # for the error in a peak's height, and a receiver that is not quite flat
_INDEPENDENT = 0.01  # the correlation of power that reference cells may have, summed along an axis


class PointResponse:
    """For a window over `length` symbols or subcarriers, and a transform of `cells` cells.

    Lengths are in those cells, of which a map may have `kept` only the first. point_response.h
    explains the tables. `gapped` is what gaps in the sent grid leave of the window. It shapes the
    peak and the noise, but `envelope` stays the window's: `gaps.Sidelobes` has the rest.
    """

    def __init__(
        self,
        window: Window,
        length: int,
        cells: int,
        kept: int | None = None,
        gapped: Array | None = None,
    ) -> None:
        weights = taper(window, length).astype(float)
        if np.count_nonzero(weights > 1e-9) < 2:
            weights = np.ones(length)
        fine = np.abs(np.fft.rfft(weights / weights.sum(), _FINE * length))
        middle = (length - 1) / 2
        if gapped is not None and np.count_nonzero(gapped > 1e-9) >= 2:
            weights = gapped.astype(float)
            middle = float(np.average(np.arange(length), weights=weights**2))
        self.cells, self.kept = cells, kept or cells
        self._weights = weights / weights.sum()
        self._noise = weights**2 / np.sum(weights**2)
        self._phase_slopes = 2 * np.pi * (np.arange(length) - middle) / cells

        self.curvature = max(float(self._noise @ self._phase_slopes**2), cells**-2)
        """The noise in cells that are d apart has a correlation of about 1 - curvature d^2 / 2."""
        self.centre_share = float(self._noise[length // 2])
        """Of the noise, from the middle symbol or subcarrier."""
        self.stride = self._stride(has_gaps=gapped is not None)

        self.envelope_step = cells / (_FINE * length)
        rising = np.flatnonzero((np.diff(fine) > 0) & (fine[:-1] < 0.5))
        self.lobe = math.ceil((rising[0] if len(rising) else len(fine)) * self.envelope_step - 1e-9)
        spans = np.lib.stride_tricks.sliding_window_view(np.pad(fine, _FINE // 2), _FINE + 1)
        self.envelope = as_floats(_SIDELOBE_MARGIN * spans.max(axis=1))

        offsets = np.linspace(0, 0.5, 33)
        previous, own, following = (
            np.abs(self._transform(self._weights, offsets - cell)) for cell in (-1, 0, 1)
        )
        self.gain = as_floats(own)
        self.fringe = 0.0 if gapped is None else self._fringe()
        """How far off a peak may be, if gaps split the main lobe finer than the cells can show."""
        self.edge_start, self.edge_gain, self.edge_ratio = self._edge_tables()
        # Where the main lobe is so narrow that the weaker neighbour leaves it, that one misleads.
        self.counterweight = float(np.all(np.diff(previous) < 0))
        skew = (following - self.counterweight * previous) / (own + following)
        self.skew = as_floats(np.maximum.accumulate(skew))

        # The noise in the three amplitudes, carried through the skew at a quarter of a cell.
        pulls = np.array([-self.counterweight, -skew[16], 1 - skew[16]])
        scatter = math.sqrt(max(pulls @ self.neighbourhood(1) @ pulls, 0) / 2)
        slope = max(2 * (skew[-1] - skew[0]) * (own + following)[16], 1e-9)
        self.spread = float(scatter / slope)
        """The standard error of a peak's place, times the root of its SNR."""

    def neighbourhood(self, step: float) -> Array:
        """The correlations of the complex noise in three cells that are `step` apart."""
        apart = np.abs(np.subtract.outer(range(3), range(3)))
        return np.asarray(self._transform(self._noise, step * np.arange(3)).real[apart])

    def _transform(self, weights: Array, distances: ArrayLike) -> Array:
        return np.asarray(
            (np.exp(1j * np.multiply.outer(distances, self._phase_slopes)) * weights).sum(-1)
        )

    def _edge_tables(self) -> tuple[float, Floats, Floats]:
        """From where ranges start, which is half a resolution cell below zero."""
        offsets = np.linspace(-0.499 * self.cells / len(self._weights), 0.5, 65)
        own, following = (np.abs(self._transform(self._weights, offsets - cell)) for cell in (0, 1))
        ratio = following / own
        # Where the next cell leaves the main lobe, the ratio no longer tells the place.
        if first := int(np.argmin(ratio[:-1])):
            ratio[first] = 0
        ratio = np.maximum.accumulate(ratio[first:])
        return float(offsets[first]), as_floats(own[first:]), as_floats(ratio)

    def _fringe(self) -> float:
        distances = np.arange(1, 4 * _FINE) * self.envelope_step
        heights = np.abs(self._transform(self._weights, distances))
        rivals = distances[1:][(np.diff(heights) > 0) & (heights[1:] > 0.8 * self.gain[-1])]
        return float(rivals.max(initial=0))

    def _stride(self, has_gaps: bool) -> int:
        shared = np.abs(np.fft.rfft(self._noise, self.cells)) ** 2
        strides = np.arange(1, len(shared))
        shared = np.pad(shared, (0, 3 * len(shared)))
        sums = np.sum([shared[strides * step] for step in (1, 2, 3, 4)], axis=0)
        # Gaps leave some correlation at every distance.
        usual = np.median(sums[: len(sums) // 4 + 1]) if has_gaps else 0
        fitting = strides[sums < max(_INDEPENDENT, 2 * usual)]
        return int(fitting[0]) if len(fitting) else self.cells
