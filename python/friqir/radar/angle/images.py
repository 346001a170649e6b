# SPDX-License-Identifier: GPL-3.0-or-later
"""Each receiver's and each transmitter's image, from the ghosts of an array's echoes.

Let D be the cube, and G the cube that the sent grid's image gives in the grid's place. At an echo's
range, transmitter t and receiver r have G(v) = tau(t) D(v) + K(r) conj(D(-v)), to second order in
the images. One moving echo gives them all. Echoes at rest do if there are two, of which the
cross-talk may be one. The images are means over the band.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...waveform.ofdm import image_of
from ..calibration import STRONGEST_IMAGE, Calibration
from ..frame import RadarFrame
from ..range_doppler import RangeDoppler
from ..records import Detection
from ..windows import taper
from .finder import noises_of, snapshots_at

_LIKELY = 0.3  # the size of an image that nothing has shown
_UNDONE = 0.01  # the error of ghost cancellation's K
_STRONGEST = 0.25  # G's power over D's. A detection with more is a ghost, or lies on one
_INEXACT = 0.005  # the equation's error, as a share of the echo


class ImageFit:
    """Weighted least squares, over all the echoes that it is shown."""

    def __init__(self, receivers: int, transmitters: int) -> None:
        # As [antenna, unknown], the K and the tau that belong to each antenna of the cube
        transmitter, receiver = np.divmod(np.arange(receivers * transmitters), receivers)
        unknowns = np.eye(receivers + transmitters)
        self._k, self._tau = unknowns[receiver], unknowns[receivers + transmitter]
        self._normal = np.zeros_like(unknowns, complex)
        self._projection = np.zeros(receivers + transmitters, complex)

    def add(
        self, frame: RadarFrame, echoes: Sequence[Detection], undone: Calibration | None
    ) -> None:
        """`undone` is what ghost cancellation has taken out of the frame."""
        # Real edge carriers are their own images, which gives G a ridge of every echo.
        spec, cpi = replace(frame.spec, remove_ridges=True), frame.cpi
        build = RangeDoppler.of(spec, frame.delay)
        # The frame's own cube may have been changed by a user's stage.
        cube, ghosts = build.cube(cpi), build.cube(replace(cpi, sent=image_of(cpi.sent)))
        places = [*echoes, *(replace(one, velocity_mps=-one.velocity_mps) for one in echoes)]
        direct, image = (  # [v or -v, echo, antenna]
            snapshots_at(one, places).reshape(2, len(echoes), -1) for one in (cube, ghosts)
        )
        mirrored = direct[::-1].conj()
        power, image_power = (np.mean(abs(one) ** 2, axis=(0, 2)) for one in (direct, image))
        if undone:
            k, tau = (np.resize(side, direct.shape[2]) for side in _band_means(undone))
            image += tau * direct + k * mirrored
        # In standard OFDM every echo adds to G's floor.
        floor = np.median(abs(ghosts.values[:, ::3, ::7]) ** 2) / np.log(2)
        noise = np.maximum(noises_of(echoes), floor) + _INEXACT**2 * power
        weights = (image_power < _STRONGEST * power) / (noise + 1e-200)
        slopes = mirrored[..., None] * self._k + direct[..., None] * self._tau
        self._normal += np.einsum("e,veai,veaj->ij", weights, slopes.conj(), slopes)
        self._projection += np.einsum("e,veai,vea->i", weights, slopes.conj(), image)

    def solve(self, undone: Calibration | None) -> tuple[Array, Array, float]:
        """K and tau for each antenna of the cube, and the variance of a real or imaginary part.

        What ghost cancellation has learnt is the prior, as G's floor may hide the ghosts.
        """
        prior, weights = np.zeros_like(self._projection), np.full(len(self._normal), _LIKELY**-2)
        for receiver, k in enumerate(_band_means(undone)[0] if undone else ()):
            prior[receiver], weights[receiver] = k, _UNDONE**-2 if k else _LIKELY**-2
        # Not `inv`, which sets OpenBLAS's threads spinning whatever the size.
        covariance = np.linalg.pinv(self._normal + np.diag(weights), rcond=0)
        images = covariance @ (self._projection + weights * prior)
        variance = covariance.diagonal().real.mean() / 2
        images /= np.maximum(abs(images) / STRONGEST_IMAGE, 1)
        return self._k @ images, self._tau @ images, float(variance)


def _band_means(undone: Calibration) -> Array:
    """[K or tau, receiver], weighted as the default window does."""
    band, window = np.linspace(-0.5, 0.5, 65), taper("chebyshev", 65)
    return np.asarray(np.average([one.images(band) for one in undone.antennas], 2, window).T)
