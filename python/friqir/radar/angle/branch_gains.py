# SPDX-License-Identifier: GPL-3.0-or-later
"""The gain that each receiver's IQ imbalance gives its echoes, found with no reflector.

A receiver makes a x + b conj(x) of x. Its ghosts show K = b / conj(a), but angles depend on a. The
I branch has the complex gain a (1 + conj K) and the Q branch a (1 - conj K), so a follows from K if
it is known which branch is true to the shared LO. Three or more antennas tell: under the right
assumption, an echo's phases lie on a line and its magnitudes are equal.
"""

from collections.abc import Callable, Sequence

import numpy as np

from ...arrays import Array, as_complex
from ...waveform import Waveform
from ...waveform.ofdm import image_of
from ..calibration import Calibration
from ..cpi import Cpi
from ..records import Detection
from ..windows import taper
from .beamformer import strongest_waves
from .finder import noises_of
from .line_array import steering

_WINDOW, _MAIN_LOBE = "chebyshev", 5  # cells
_LEAST_SNR_DB = 15
_ONE_WAVE = 0.1  # the share of an echo's energy that its wave may leave
_SIGNIFICANT = 16  # in chi-squared
_UNEXPLAINED = 0.1  # the share of the squared deviations that the right assumption may leave
_FIRST_LOOKS, _INTERVAL = 8, 64  # bursts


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
    """Learns from the strongest moving echo of each burst.

    Args:
        delay: the samples that the maps take off every range.
        undone: gives the imbalance that ghost cancellation has taken out of the bursts, if any.

    Attributes:
        gains: each receiver's a. They are 1 unless an assumption explains the echoes.
    """

    def __init__(
        self, wf: Waveform, delay: float, receivers: int, undone: Callable[[], Calibration | None]
    ) -> None:
        self._wf, self._delay, self._undone = wf, delay, undone
        self.gains: Array = np.ones(receivers, complex)
        self._deviations, self._images, self._bursts = _Mean(receivers), _Mean(receivers), 0

    def learn(self, cpi: Cpi, detections: Sequence[Detection], cells: Array) -> None:
        """`cells` are the detections' snapshots."""
        movers = (n for n, one in enumerate(detections) if self._is_clear_mover(one))
        if len(self.gains) < 3 or (index := next(movers, None)) is None:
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
        if self._bursts < _FIRST_LOOKS or self._bursts % _INTERVAL == 0:
            undone = self._undone()
            if undone and undone.has_imbalance:
                self._images.add(_flat_images(undone)[: len(snapshot)], weight)
            else:
                self._images.add(*self._measured_images(cpi, echo))
            self.gains = np.exp(self._explanation())
        self._bursts += 1

    def _is_clear_mover(self, echo: Detection) -> bool:
        """Clutter and its ghosts lie at zero and at the highest velocity."""
        cells = abs(echo.velocity_mps) / self._wf.velocity_resolution
        is_apart = _MAIN_LOBE <= cells <= self._wf.symbols / 2 - _MAIN_LOBE
        return is_apart and echo.snr_db > _LEAST_SNR_DB

    def _measured_images(self, cpi: Cpi, echo: Detection) -> tuple[Array, float]:
        """Each receiver's K and their weight, from filters matched to the echo and its image."""
        wf, power = self._wf, abs(cpi.sent) ** 2
        delay = (echo.range_m / wf.range_resolution + self._delay) / wf.subcarriers
        doppler = echo.velocity_mps / wf.velocity_resolution / wf.symbols
        template = cpi.sent / np.where(power > 1e-3 * power.max(), power, np.inf)
        template *= as_complex(_tone(wf.symbols, doppler))[:, None]
        template *= as_complex(_tone(wf.subcarriers, delay))
        grids = cpi.grids(wf)
        direct, image = (
            np.fft.fft(np.einsum("amk,mk->am", grids, one.conj()).astype(complex))
            for one in (template, image_of(template))
        )
        # In standard OFDM every echo is noise to the image's filter. Other velocities measure it.
        noise = np.median(abs(image) ** 2) / np.log(2) + 1e-200
        energies = abs(direct[:, 0]) ** 2 + 1e-200
        return image[:, 0] * direct[:, 0] / energies, float(2 * energies.mean() / noise)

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


def _flat_images(undone: Calibration) -> Array:
    """Each receiver's K, averaged over the band as the window does."""
    band, window = np.linspace(-0.5, 0.5, 65), taper(_WINDOW, 65)
    return np.average([one.images(band)[0] for one in undone.antennas], 1, window)


def _tone(length: int, frequency: float) -> Array:
    """Under the window."""
    return taper(_WINDOW, length) * np.exp(-2j * np.pi * frequency * np.arange(length))


def _off_plane_wave(logarithms: Array) -> Array:
    """What is left of them without their mean, and without the slope of their phases."""
    places = np.arange(len(logarithms)) - (len(logarithms) - 1) / 2
    slope = places @ logarithms.imag / (places @ places)
    return np.asarray(logarithms - logarithms.mean() - 1j * slope * places)
