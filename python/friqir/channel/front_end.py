# SPDX-License-Identifier: GPL-3.0-or-later
"""A radio's faults on arrays. The stages are those of the virtual radio, from lib/sim."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from .. import _kernels, checks
from ..arrays import Complex
from ..errors import InputError
from ..waveform import Waveform
from .imbalance import Imbalance
from .multipath import Noise

MOST_CHANNELS = 256
_OPTIONAL_LIMITS = {"dc_db": (-300, 20), "saturation_db": (-40, 100), "noise_db": (-300, 20)}


@dataclass(frozen=True, kw_only=True)
class Impairments:
    """The faults of a transmitter or a receiver. Levels are in dB against full scale.

    Args:
        imbalance: one for all channels, or one for each. Its `alpha` is the channel's gain.
        dc_db: carrier leakage, or a receiver's DC.
        phase_noise_deg: the RMS of the oscillator, which the channels share. Its spectrum is
            S0 (`flicker_corner_hz` / f + 1 / (1 + (f / `loop_bandwidth_hz`)^2)).
        saturation_db: the amplifier's. With u the power over that, its gain is (1 + u^2)^(-1/4)
            and its phase 0.15 u / (1 + u) radians.
        noise_db: white noise, each channel's own.
        bits: of the converter, which also clips I and Q at 1. `None` does neither.
    """

    imbalance: Imbalance | Sequence[Imbalance] = field(default_factory=Imbalance)
    dc_db: float | None = None
    phase_noise_deg: float = 0.0
    flicker_corner_hz: float = 1e3
    loop_bandwidth_hz: float = 100e3
    saturation_db: float | None = None
    noise_db: float | None = None
    bits: int | None = None

    def __post_init__(self) -> None:
        if isinstance(self.imbalance, list | tuple):
            each = (checks.instance("imbalance", one, Imbalance) for one in self.imbalance)
            vars(self)["imbalance"] = tuple(each)
        else:
            checks.instance("imbalance", self.imbalance, Imbalance)
        checks.real("phase_noise_deg", self.phase_noise_deg, 0, 10)
        checks.real("flicker_corner_hz", self.flicker_corner_hz, 0, 1e9)
        checks.real("loop_bandwidth_hz", self.loop_bandwidth_hz, 1e-3, 1e12)
        for name, limits in _OPTIONAL_LIMITS.items():
            if getattr(self, name) is not None:
                checks.real(name, getattr(self, name), *limits)
        if self.bits is not None:
            vars(self)["bits"] = checks.integer("bits", self.bits, 2, 20)


class FrontEnd:
    """Gives a stream those faults, in any pieces.

    Args:
        side: `tx` is converter, imbalance, DC, amplifier, phase noise and noise, in that order.
            `rx` is amplifier, phase noise, noise, imbalance, DC and converter. With one seed, the
            two sides still draw differently.
    """

    def __init__(
        self, wf: Waveform, impairments: Impairments, side: str, channels: int = 1, seed: int = 0
    ) -> None:
        self._rate = checks.instance("wf", wf, Waveform).sample_rate
        self._faults = checks.instance("impairments", impairments, Impairments)
        self._transmits = checks.choice("side", side, ("tx", "rx")) == "tx"
        self.channels = checks.integer("channels", channels, 1, MOST_CHANNELS)
        if impairments.phase_noise_deg:  # the time that its filter takes grows as the loop narrows
            checks.real("loop_bandwidth_hz", impairments.loop_bandwidth_hz, self._rate / 1e6, 1e12)

        given = impairments.imbalance
        self._imbalances = [given] * self.channels if isinstance(given, Imbalance) else given
        if len(self._imbalances) != self.channels:
            allowed = f"{len(self._imbalances)}, as there are so many imbalances"
            raise checks.refusal("channels", channels, allowed)
        self._filters = [imbalance.new_filter() for imbalance in self._imbalances]

        rng = np.random.default_rng([checks.seed(seed), self._transmits])
        self._key, *seeds = rng.integers(2**63, size=1 + self.channels).tolist()
        self._noises = [Noise(one) for one in seeds]
        self._dc_phasors = np.exp(2j * np.pi * rng.random((self.channels, 1)))
        self._position = 0

    def process(self, samples: ArrayLike, time: float | None = None) -> Complex:
        """[sample] or [channel, sample], as they come.

        They follow the last ones, unless `time` gives the seconds at which they begin.
        """
        result = np.array(samples, np.complex64, order="C")
        rows = result[None] if result.ndim == 1 else result
        if rows.ndim != 2 or len(rows) != self.channels:
            raise InputError(
                f"samples has shape {result.shape}, and must have {self.channels} channel(s), "
                "as [channel, sample]"
            )
        if time is not None:
            self._position = round(checks.real("time", time, 0, 1e18 / self._rate) * self._rate)
        analogue, mixer = (self._amplify, self._add_phase_noise, self._add_noise), self._unbalance
        if self._transmits:
            stages = self._quantize, mixer, *analogue
        else:
            stages = *analogue, mixer, self._quantize
        for stage in stages:
            stage(rows)
        self._position += rows.shape[1]
        return result

    def _quantize(self, rows: Complex) -> None:
        if self._faults.bits is not None:
            _kernels.quantize(self._faults.bits, rows.reshape(-1))

    def _unbalance(self, rows: Complex) -> None:
        for row, imbalance, filters in zip(rows, self._imbalances, self._filters, strict=True):
            row[:] = filters.process(row, imbalance.alpha, imbalance.beta)
        if self._faults.dc_db is not None:
            rows += (10 ** (self._faults.dc_db / 20) * self._dc_phasors).astype(np.complex64)

    def _amplify(self, rows: Complex) -> None:
        if self._faults.saturation_db is not None:
            _kernels.compress(self._faults.saturation_db, rows.reshape(-1))

    def _add_phase_noise(self, rows: Complex) -> None:
        faults = self._faults
        if faults.phase_noise_deg:
            spectrum = faults.phase_noise_deg, faults.flicker_corner_hz, faults.loop_bandwidth_hz
            _kernels.add_phase_noise(*spectrum, self._rate, self._key, self._position, rows)

    def _add_noise(self, rows: Complex) -> None:
        if self._faults.noise_db is not None:
            for row, noise in zip(rows, self._noises, strict=True):
                row += np.float32(10 ** (self._faults.noise_db / 20)) * noise.draw(len(row))
