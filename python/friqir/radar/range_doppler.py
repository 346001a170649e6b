# SPDX-License-Identifier: GPL-3.0-or-later
"""Range-Doppler maps of OFDM bursts."""

from collections.abc import Iterable, Sequence
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from .. import _kernels, checks
from ..arrays import Array, Complex, Floats, as_complex
from ..errors import InputError, SpoiledBurst
from ..waveform import Waveform
from ..waveform.ofdm import modem_of
from .cpi import Cpi
from .cube import MapSpec, RadarCube
from .windows import Window, taper


class RangeDoppler:
    """Builds maps from what was received and the grid that was sent.

    A map is [velocity, range] in linear power, and a unit echo peaks at 1. The window spans the
    band that the sent grid occupies, and empty cells are left out, so any OFDM signal will do.
    Of several `tx_antennas`, a map shows the first one's echoes, and a `cube` those of all.

    The arguments are those of `MapSpec`, and:
        delay: samples of delay in cables and filters, which are taken off every range. They
            still use up their part of the prefix.
        threads: how many share the work. A map is the same for any number.
    """

    def __init__(
        self,
        wf: Waveform,
        window: Window = "chebyshev",
        range_padding: int = 1,
        velocity_padding: int = 1,
        remove_ridges: bool | None = None,
        delay: float = 0.0,
        threads: int = 1,
        range_cells: int | None = None,
    ) -> None:
        spec = MapSpec(wf, window, range_padding, velocity_padding, remove_ridges, range_cells)
        self.spec, self.axes = spec, spec.axes
        self._taper = partial(taper, spec.window)
        self._grid_shape = wf.symbols, wf.subcarriers
        delay = checks.real("delay", delay, -wf.cp_len - 1, wf.cp_len + 1)
        options = delay, bool(spec.remove_ridges), checks.integer("threads", threads, 1, 64)
        (rows, columns), step = self.axes.shape, wf.tx_delay * spec.range_padding
        self._tx_ranges = [slice(t * step, t * step + columns) for t in range(wf.tx_antennas)]
        kernel = partial(
            _kernels.RangeDoppler, modem_of(wf), wf.symbols, rows, self.axes.all_ranges
        )
        self._kernel = self._cube_kernel = kernel(columns, *options)
        if wf.tx_antennas > 1:
            self._cube_kernel = kernel(self._tx_ranges[-1].stop, *options)

    @classmethod
    def of(cls, spec: MapSpec, delay: float = 0.0, threads: int = 1) -> "RangeDoppler":
        return cls(spec.wf, **spec.options, delay=delay, threads=threads)

    def cube(self, cpi: Cpi) -> RadarCube:
        """The complex map of each antenna. Raises `SpoiledBurst`.

        With several `tx_antennas` they are the virtual array's: each transmitter's share of the
        ranges is cut out, and transmitter t with receiver r of R is antenna t R + r.
        """
        shape = len(cpi.received), self.axes.shape[0], self._tx_ranges[-1].stop
        values = np.empty(shape, np.complex64)
        pairs = [(received, cpi.sent) for received in cpi.received]
        for channel, outcome in enumerate(self._build(self._cube_kernel, pairs, list(values))):
            if isinstance(outcome, SpoiledBurst):
                raise SpoiledBurst(f"{outcome} on channel {channel}") if pairs[1:] else outcome
        if len(self._tx_ranges) > 1:
            values = np.concatenate([values[..., ranges] for ranges in self._tx_ranges])
        return RadarCube(values, self.spec, cpi.time_s)

    def __call__(self, received: ArrayLike, sent: ArrayLike, out: Floats | None = None) -> Floats:
        """The map of one burst, received as samples or as a grid. Raises `SpoiledBurst`.

        It is written to `out` if that is given: a contiguous float32 array of the map's shape.
        """
        (power,) = self.many([(received, sent)], None if out is None else [out])
        if isinstance(power, SpoiledBurst):
            raise power
        return power

    def many(
        self, bursts: Iterable[tuple[ArrayLike, ArrayLike]], out: Sequence[Floats] | None = None
    ) -> list[Floats | SpoiledBurst]:
        """The map of each pair of received and sent, or the error in its place.

        Each thread takes whole bursts while there are enough, which is faster than sharing one.
        `out` has an array for each.
        """
        try:
            pairs = [(as_complex(received), as_complex(sent)) for received, sent in bursts]
        except (TypeError, ValueError) as error:
            raise InputError(f"a burst must be two arrays, received and sent: {error}") from None
        maps = [np.empty(self.axes.shape, np.float32) for _ in pairs] if out is None else list(out)
        if len(maps) != len(pairs):
            raise InputError(f"out has {len(maps)} arrays, and must have one for each burst")
        return self._build(self._kernel, pairs, maps)

    def _build(
        self, kernel: _kernels.RangeDoppler, pairs: list[tuple[Complex, Complex]], maps: list[Array]
    ) -> list[Floats | SpoiledBurst]:
        arrays: list[Array] = []
        for (received, sent), power in zip(pairs, maps, strict=True):
            arrays += received, checks.shaped("sent", sent, self._grid_shape), power
        try:
            faults = kernel.build(self._taper, *arrays)
        except TypeError:
            allowed = "a contiguous float32 array, or a complex64 one for the complex map"
            raise InputError(f"each map in out must be {allowed}") from None
        return [SpoiledBurst(f) if f else power for f, power in zip(faults, maps, strict=True)]
