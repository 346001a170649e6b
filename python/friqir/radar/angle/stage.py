# SPDX-License-Identifier: GPL-3.0-or-later
"""The `angle` stage: what is known of the array, and what is wrong with it."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from ... import checks
from ...arrays import Array
from ...errors import InputError
from ...waveform import Waveform
from ..calibration import Calibration, same_tuning
from ..cpi import Cpi
from ..cube import MapSpec, RadarCube
from ..frame import RadarFrame
from ..records import Detection
from ..settings import RadarSettings
from .branch_gains import BranchGains
from .directions import METHODS, UNCALIBRATED, Direction, directions_in
from .far_echoes import are_far
from .finder import (
    SAME_RANGE,
    check_is_array,
    checked_array_spacing,
    is_beyond_crosstalk,
    noises_of,
    snapshots_at,
    with_angles,
)
from .line_array import array_gains, unambiguous_sector
from .reflector import LEAST_SNR_DB, Reflector

_CALIBRATED = 0.04  # the mismatch that a reflector leaves
_WIDE_ENOUGH = 80  # degrees: half a wavelength, rounded up, gives no warning
_CLEAR_DB, _MOST_CHECKED = 17, 64
_DEAD = 0.01  # of the strongest channel's power


class AngleStage:
    """Gives each detection its angle, if there is an `array_spacing`.

    Args:
        known: a calibration, whose gains are used if it has any.
        undone: gives the imbalance that ghost cancellation takes out, or `None` while that is off.

    Attributes:
        gains: each virtual antenna's, from `known` or the reflector. Empty if there are none.
        warnings: why angles may be wrong. Each is added once, when it first applies.
        far_echoes: how many detections were dropped, with or without an `array_spacing`, as echoes
            from beyond a transmitter's share of the ranges.
    """

    def __init__(
        self,
        spec: MapSpec,
        chosen: RadarSettings,
        known: Calibration | None = None,
        undone: Callable[[], Calibration | None] = lambda: None,
    ) -> None:
        self._method = checks.choice("angle_method", chosen.angle_method, METHODS)
        self._wf, self._undone = spec.wf, undone
        self._known, self._carrier_freq = known, spec.wf.carrier_freq
        self._branches: BranchGains | None = None
        self._reflector: Reflector | None = None
        self._spacing, self.is_on = 0.0, chosen.array_spacing is not None
        self.gains: Array = np.zeros(0, complex)
        self.warnings: list[str] = []
        self.far_echoes = 0
        if chosen.reflector_range is not None and chosen.reflector_angle is None:
            raise InputError("reflector_range is given, and needs reflector_angle too")
        if chosen.array_spacing is None:
            if chosen.reflector_angle is not None:
                raise InputError("reflector_angle is given, and needs array_spacing too")
            if known and known.array_spacing:  # unused, but not lost if the calibration is saved
                self._spacing, self.gains = known.array_spacing, np.array(known.gains)
            return
        self._spacing = checked_array_spacing(chosen.array_spacing, spec.wf)
        if chosen.reflector_angle is not None:
            self._reflector = Reflector(spec, chosen)
        elif known and known.gains:
            known.check_array(self._spacing, spec.wf.tx_antennas)
            self.gains = np.array(known.gains)
        self._check_sector()

    @property
    def lacks_reflector(self) -> bool:
        """Whether one was to be calibrated on, and has not been."""
        return self._reflector is not None and not len(self.gains)

    def check_receivers(self, count: int) -> None:
        """Refuses so many if they are no array, or not the one that was calibrated."""
        if self.is_on:
            check_is_array(count * self._wf.tx_antennas)
        if self._known and (self.is_on or self._known.others):
            self._known.check_receivers(count)

    def added_to(self, calibration: Calibration) -> Calibration:
        """The same with the array's gains."""
        return replace(calibration, gains=self.gains.tolist(), array_spacing=self._spacing)

    def retune(self, carrier_freq: float) -> None:
        """Drops what was learnt, unless the frequency is the same. The reflector may be gone."""
        if same_tuning(carrier_freq, self._carrier_freq):
            return
        if len(self.gains):
            self._warn("a retune voided the array's calibration: calibrate again")
            self._reflector = None
        self._carrier_freq, self.gains, self._branches = carrier_freq, self.gains[:0], None
        self._check_sector()

    def __call__(self, frame: RadarFrame) -> None:
        self.check_receivers(len(frame.cpi.received))
        if frame.cpi.carrier_freq is not None:
            self.retune(frame.cpi.carrier_freq)
        if self._wf.tx_antennas > 1 and frame.cube is not None:
            self._drop_far_echoes(frame, frame.cube)
        if not self.is_on:
            return
        if self._reflector:
            self._calibrate(self._reflector, frame.raw)
        if frame.cube is None:
            raise InputError("the angle stage needs frame.cube, which the map stage must set")
        detections = frame.detections
        cells, noises = snapshots_at(frame.cube, detections), noises_of(detections)
        if frame.gains:  # from the refine stage, which loses no SNR to the window
            for cell, detection in zip(cells, detections, strict=True):
                cell[:] = frame.gains.get(detection, cell)
        if len(self.gains):
            cells, mismatch = cells / self.gains, _CALIBRATED
        else:
            cells, mismatch = cells / self._branch_gains(frame, cells), UNCALIBRATED
        found = directions_in(cells[..., None], noises, self._wavelengths, self._method, mismatch)
        self._check_echoes(detections, cells, found)
        frame.detections = [*with_angles(detections, cells, found)]

    @property
    def _wavelengths(self) -> float:
        """The spacing, at the present tuning."""
        return self._spacing / self._wf.wavelength * self._carrier_freq / self._wf.carrier_freq

    def _calibrate(self, reflector: Reflector, raw: Cpi) -> None:
        if reflector.look(raw):
            gains = array_gains(reflector.snapshots, reflector.angle_deg, self._wavelengths)
            if not self._has_dead_channel(abs(gains) ** 2):
                self.gains = gains
            if reflector.guessed_range is not None:
                self._warn(
                    f"took the echo at {reflector.guessed_range:.1f} m for the reflector: give "
                    "reflector_range if it is another"
                )
        elif not reflector.snapshots.size:
            self._warn(
                f"no reflector stands {LEAST_SNR_DB} dB over the noise {reflector.place}: "
                "angles are not calibrated until one does"
            )

    def _branch_gains(self, frame: RadarFrame, cells: Array) -> Array:
        if self._branches is None or len(self._branches.gains) != cells.shape[1]:
            self._branches = BranchGains(self._wf, len(frame.cpi.received), self._undone)
        self._branches.learn(frame, cells)
        return self._branches.gains

    def _drop_far_echoes(self, frame: RadarFrame, cube: RadarCube) -> None:
        is_far = are_far(cube, frame.detections)
        far = list(compress(frame.detections, is_far))
        frame.detections = list(compress(frame.detections, ~is_far))
        self.far_echoes += len(far)
        if any(one.snr_db > _CLEAR_DB for one in far):
            self._warn(
                "echoes that lack transmit antenna 0 are left out. Unless that is not sending, "
                f"they come from beyond {self._wf.tx_delay * self._wf.range_resolution:.4g} m, "
                "for which cp_len is too short or tx_antennas too many"
            )

    def _check_sector(self) -> None:
        if self.is_on and self._wavelengths > 0.5 / np.sin(np.radians(_WIDE_ENOUGH)):
            self._warn(
                f"array_spacing is {self._wavelengths:.3g} wavelengths, so angles are ambiguous: "
                f"an echo from beyond {unambiguous_sector(self._wavelengths):.1f} degrees to "
                "either side is placed within them. Half a wavelength is "
                f"{self._spacing / self._wavelengths / 2:.4g} metres"
            )

    def _check_echoes(
        self, detections: Sequence[Detection], cells: Array, found: Sequence[Sequence[Direction]]
    ) -> None:
        """Cross-talk is no plane wave, and nor is a ghost, so only the other echoes count."""
        clear = [
            n
            for n in _strongest_by_range(detections, self._wf)
            if detections[n].snr_db > _CLEAR_DB and is_beyond_crosstalk(detections[n], self._wf)
        ]
        at_rest = self._wf.velocity_resolution  # clutter often has several waves in a cell
        clear = [n for n in clear if abs(detections[n].velocity_mps) > at_rest] or clear
        if 2 * sum(found[n][0].fits for n in clear) >= len(clear):
            return
        powers = np.sum(abs(cells[clear]) ** 2, axis=0)
        noise = np.sum(noises_of(detections)[clear])
        if not self._has_dead_channel(powers - 4 * noise):
            self._warn(
                "most echoes of a burst were no plane wave, so angles may be wrong. Unless objects "
                "share a cell, check array_spacing and the channels' order, and calibrate the "
                "array with reflector_angle"
            )

    def _has_dead_channel(self, powers: Array) -> bool:
        by_receiver = powers.reshape(self._wf.tx_antennas, -1)
        is_dead = by_receiver < _DEAD * powers.max()
        for name, axis in ("receive channel", 0), ("transmit antenna", 1):
            for number in np.flatnonzero(is_dead.all(axis=axis)):
                self._warn(
                    f"{name} {number} is 20 dB or more under the strongest, so angles may be "
                    "wrong: check its antenna, cable and gain"
                )
        return bool(is_dead.any())

    def _warn(self, text: str) -> None:
        if text not in self.warnings and len(self.warnings) < 100:
            self.warnings.append(text)


def _strongest_by_range(detections: Sequence[Detection], wf: Waveform) -> list[int]:
    """Their indices. A ghost has its object's range, or under IQIR half of all ranges more."""
    cells = np.array([one.range_m for one in detections[:_MOST_CHECKED]]) / wf.range_resolution
    half = wf.subcarriers / 2
    apart = abs((cells[:, None] - cells + half / 2) % half - half / 2)
    return [*map(int, np.flatnonzero(~np.tril(apart < SAME_RANGE, -1).any(axis=1)))]
