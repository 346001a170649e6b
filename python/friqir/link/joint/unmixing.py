# SPDX-License-Identifier: GPL-3.0-or-later
"""Standard OFDM's two responses before any decision.

Its preamble repeats one symbol, and so shows only first + rho second, where rho = v / u is random
from one subcarrier to the next. But the first response has few paths, which rho would spread over
all taps, and the second has few unknowns:

    second(k) = tau(k) first(k) + kappa(k) conj(first(-k)).

The short filter tau is the transmitter's image, and kappa what is left of the receiver's when there
is no carrier offset. They are chosen to empty the taps between the paths, and to fit the pilots.
"""

from functools import lru_cache

import numpy as np

from ..._kernels import ColumnSums, moving_sum, tap_reach, tap_spread
from ...arrays import Array, as_complex, as_floats
from ...waveform import Waveform
from ...waveform.ofdm import image_of
from .model import ChannelModel, channel_fit_of, edge_taper

_ROUNDS, _TAU_REACH, _KAPPA_REACH = 4, 2, 7
_USUAL_KAPPA = 0.02
_EVIDENCE = 4  # in log-likelihood, that there is any image


@lru_cache(maxsize=8)
def _filters(subcarriers: int) -> tuple[Array, Array]:
    """Each tap of tau and of kappa as [tap, subcarrier], at its expected size."""
    delays = np.arange(-tap_reach(subcarriers), tap_reach(subcarriers) + 1)
    responses = np.exp(-2j * np.pi * np.outer(delays, np.arange(subcarriers) / subcarriers - 0.5))
    spreads = np.array([[tap_spread(delay)] for delay in delays.tolist()])
    tau = (responses * spreads)[np.abs(delays) <= _TAU_REACH]
    return tau, _USUAL_KAPPA * responses[np.abs(delays) <= _KAPPA_REACH]


def _causes(first: Array) -> Array:
    tau, kappa = _filters(len(first))
    return np.vstack([tau * first, kappa * image_of(first)])


def unmix_preamble(
    wf: Waveform, preamble: ColumnSums, pilots: ColumnSums | None, image: Array, noise: Array
) -> ChannelModel:
    taper, rho = edge_taper(wf), preamble.vu * preamble.per_uu
    mixed, variance = preamble.responses(image)[0], noise * preamble.per_uu
    floor = variance @ taper**2

    pilots = pilots or preamble  # in which v has no innovation
    columns = np.flatnonzero(pilots.innovation)
    at_pilots = pilots.responses(image)
    weights = np.sqrt(pilots.innovation / noise)[columns]
    by_pilots = _causes(at_pilots[0])[:, columns] * weights, at_pilots[1][columns] * weights

    first, taps = mixed, np.fft.fft(mixed * taper)
    second = np.zeros_like(first)
    for done in range(_ROUNDS):
        powers = moving_sum(np.abs(np.fft.fft(first * taper)) ** 2, 4) / 9
        weights, causes = np.maximum(powers, floor) ** -0.5, _causes(first)
        rows = np.hstack([np.fft.fft(causes * (rho * taper)) * weights, by_pilots[0]])
        target = np.append(taps * weights, by_pilots[1])
        normal = rows.conj() @ rows.T + np.eye(len(rows))
        projection = rows.conj() @ target
        sizes = np.linalg.solve(normal, projection)
        # Later rounds have weights that favour the fit, so only the first can judge it.
        if not done and np.vdot(projection, sizes).real < np.linalg.slogdet(normal)[1] + _EVIDENCE:
            break
        second = sizes @ causes
        first = mixed - rho * second
    first = channel_fit_of(wf).smoothed(first, variance)
    return ChannelModel(as_complex([first, second]), as_floats(noise))
