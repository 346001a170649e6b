# SPDX-License-Identifier: GPL-3.0-or-later
"""The gain that each receiver's IQ imbalance gives its echoes, found with no reflector.

A receiver makes a x + b conj(x) of x. Its ghosts show K = b / conj(a), but angles depend on a. The
I branch has the complex gain a (1 + conj K) and the Q branch a (1 - conj K), so a follows from K if
it is known which branch is true to the shared LO. Three or more antennas tell: under the right
assumption, an echo's phases lie on a line and its magnitudes are equal.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...waveform import Waveform
from ...waveform.ofdm import image_of
from ..calibration import Calibration
from ..cube import RadarCube
from ..frame import RadarFrame
from ..range_doppler import RangeDoppler
from ..records import Detection
from ..windows import taper
from .beamformer import strongest_waves
from .finder import noises_of, snapshots_at
from .line_array import steering

_WINDOW, _MAIN_LOBE = "chebyshev", 5  # cells
_LEAST_SNR_DB = 15
_ONE_WAVE = 0.1  # the share of an echo's energy that its wave may leave
_SIGNIFICANT = 16  # in chi-squared
_UNEXPLAINED = 0.1  # the share of the squared deviations that the right assumption may leave
_FIRST_LOOKS, _INTERVAL = 6, 32  # bursts


class _Mean:
    """Weighted by one over the variance of a real or imaginary part."""

    def __init__(self, size: int) -> None:
        self.value, self._weight = np.zeros(size, complex), 0.0

    def add(self, value: Array, weight: float) -> None:
        self._weight += weight
        self.value += (value - self.value) * weight / self._weight

    @property
    def variance(self) -> float:
        return 1 / self._weight


class BranchGains:
    """Learns from the strongest moving echo, in the first bursts with one and then now and again.

    Args:
        undone: gives the imbalance that ghost cancellation has taken out of the bursts, if any.

    Attributes:
        gains: each receiver's a. They are 1 unless an assumption explains the echoes.
    """

    def __init__(
        self, wf: Waveform, receivers: int, undone: Callable[[], Calibration | None]
    ) -> None:
        self._wf, self._undone = wf, undone
        self.gains: Array = np.ones(receivers, complex)
        self._deviations, self._images, self._bursts = _Mean(receivers), _Mean(receivers), 0

    def learn(self, frame: RadarFrame, cube: RadarCube, cells: Array) -> None:
        """`cells` are the snapshots of the frame's detections."""
        detections = frame.detections
        movers = (n for n, one in enumerate(detections) if self._is_clear_mover(one))
        if len(self.gains) < 3 or (index := next(movers, None)) is None:
            return
        self._bursts += 1
        if self._bursts > _FIRST_LOOKS and self._bursts % _INTERVAL:
            return
        echo, snapshot = detections[index], cells[index, : len(self.gains)]
        wave = strongest_waves(snapshot[None, :, None], np.pi)
        if not (wave.residuals[0] < _ONE_WAVE * np.sum(abs(snapshot) ** 2) and snapshot.all()):
            return
        aligned = snapshot * steering(len(snapshot), -wave.steps[0])
        weight, deviations = 2 * wave.energies[0] / noises_of([echo])[0], self._deviations
        deviations.add(_off_plane_wave(np.log(aligned / aligned.mean())), weight)
        if np.sum(abs(deviations.value) ** 2) < _SIGNIFICANT * deviations.variance:
            return
        if (undone := self._undone()) and undone.has_imbalance:
            self._images.add(_flat_images(undone)[: len(snapshot)], weight)
        else:
            self._images.add(*_measured_images(frame, cube, echo))
        self.gains = np.exp(self._explanation())

    def _is_clear_mover(self, echo: Detection) -> bool:
        """Clutter and its ghosts lie at zero and at the highest velocity."""
        cells = abs(echo.velocity_mps) / self._wf.velocity_resolution
        is_apart = _MAIN_LOBE <= cells <= self._wf.symbols / 2 - _MAIN_LOBE
        return is_apart and echo.snr_db > _LEAST_SNR_DB

    def _explanation(self) -> Array:
        """The logarithm of a if I is true, if Q is, or if both err alike, whichever fits."""
        true_i, true_q = (-np.log(1 + sign * self._images.value.conj()) for sign in (1, -1))
        options = np.array([0 * true_i, true_i, true_q, (true_i + true_q) / 2])
        left = np.array([self._deviations.value - _off_plane_wave(one) for one in options])
        variance = self._deviations.variance + self._images.variance
        magnitudes, phases = (np.sum(part**2, axis=1) / variance for part in (left.real, left.imag))
        by_magnitude, by_phase = _decisive(magnitudes), _decisive(phases)
        # Errors that rise with the channel leave the phases on a line. The branch whose magnitude
        # is true then counts as true in phase, unless the phases speak against it.
        if not by_phase and phases[by_magnitude] < phases[0] + _SIGNIFICANT / 4:
            by_phase = by_magnitude
        return np.asarray(options[by_magnitude].real + 1j * options[by_phase].imag)


def _decisive(chi_squared: Array) -> int:
    """The best option, if it is far better than option 0 and leaves little. Otherwise 0."""
    best, none = int(np.argmin(chi_squared)), chi_squared[0]
    most = min(none - _SIGNIFICANT, _UNEXPLAINED * none + _SIGNIFICANT / 2)
    return best if chi_squared[best] < most else 0


def _measured_images(frame: RadarFrame, cube: RadarCube, echo: Detection) -> tuple[Array, float]:
    """Each receiver's K and their weight. A map of the sent grid's image has the ghost at -v."""
    cpi, receivers = frame.cpi, len(frame.cpi.received)
    images = RangeDoppler.of(cube.spec, frame.delay).cube(replace(cpi, sent=image_of(cpi.sent)))
    direct = snapshots_at(cube, [echo])[0, :receivers]
    image = snapshots_at(images, [replace(echo, velocity_mps=-echo.velocity_mps)])[0, :receivers]
    # In standard OFDM every echo adds to that map's floor.
    noise = float(np.median(abs(images.values[:, ::3, ::7]) ** 2)) / np.log(2) + 1e-200
    return image / direct.conj(), float(2 * np.mean(abs(direct) ** 2) / noise)


def _flat_images(undone: Calibration) -> Array:
    """Each receiver's K, averaged over the band as the window does."""
    band, window = np.linspace(-0.5, 0.5, 65), taper(_WINDOW, 65)
    return np.average([one.images(band)[0] for one in undone.antennas], 1, window)


def _off_plane_wave(logarithms: Array) -> Array:
    """What is left of them without their mean, and without the slope of their phases."""
    places = np.arange(len(logarithms)) - (len(logarithms) - 1) / 2
    slope = places @ logarithms.imag / (places @ places)
    return np.asarray(logarithms - logarithms.mean() - 1j * slope * places)
