# SPDX-License-Identifier: GPL-3.0-or-later
"""What the cyclic prefixes tell of anyone's OFDM signal: where its symbols start, and their size.

With N subcarriers, the coherence of a prefix P is |sum x[n] x*[n + N]| over the mean energy of
the two, for n in P. It is SNR / (1 + SNR) at the right timing, whatever the carrier offset, and
falls linearly to zero a prefix away.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Complex, finite

_SHORTEST_FFT = 12
_USUAL_PREFIXES = 1 / 4, 1 / 8, 9 / 128, 1 / 16, 1 / 32


class Timing(NamedTuple):
    """Symbols start `shift` samples later than assumed, which is less than half a symbol.

    `best` is the prefixes' coherence there, `assumed` that with no shift, and `worst` the least.
    """

    shift: int
    best: float
    assumed: float
    worst: float


def has_exact_prefixes(samples: Complex, subcarriers: int, cp_len: int) -> bool:
    """Whether these whole symbols repeat their prefixes to within -40 dB, or are silent."""
    symbols = samples.reshape(-1, subcarriers + cp_len)
    prefixes = symbols[:, :cp_len]
    errors = prefixes - symbols[:, subcarriers:]
    return bool(np.square(np.abs(errors)).sum() <= 1e-4 * np.square(np.abs(prefixes)).sum())


def find_timing(samples: Complex, subcarriers: int, cp_len: int) -> Timing | None:
    """None unless the prefixes stand out of what any signal shows by chance."""
    length = subcarriers + cp_len
    if len(samples) < length:
        return None
    centred = finite(samples).astype(complex)
    centred -= centred.mean()
    early, late = centred[:-subcarriers], centred[subcarriers:]

    def by_start(values: Array) -> Array:
        folded = np.pad(values, (0, -len(values) % length)).reshape(-1, length).sum(axis=0)
        running = np.cumsum(np.concatenate([[0], folded, folded[: cp_len - 1]]))
        return running[cp_len:] - running[:length]

    energy = by_start(np.abs(early) ** 2 + np.abs(late) ** 2) / 2
    coherence = np.abs(by_start(early * late.conj())) / np.maximum(energy, energy.max() / 4 + 1e-99)
    start = int(coherence.argmax())
    by_chance = 5 / math.sqrt(len(samples) // length * cp_len)
    if coherence[start] < min(max(by_chance, 0.6), 0.95):
        return None
    shift = (start + length // 2) % length - length // 2
    return Timing(shift, float(coherence[start]), float(coherence[0]), float(coherence.min()))


def find_sizes(samples: Complex) -> tuple[int, int] | None:
    """The FFT size and the prefix, of no more than that, which fit best, if any do.

    The sizes that are tried are the peaks of the autocorrelation. For each, the symbol rate is a
    line in the spectrum of x[n] x*[n + N].
    """
    centred = finite(samples) - finite(samples).mean()
    fits = []
    for size in repetition_lags(centred):
        products = centred[:-size] * centred[size:].conj()
        padded = 2 ** (8 * len(products)).bit_length()
        lines = np.abs(np.fft.fft(products - products.mean(), padded))
        prefixes = np.arange(max(size // 64, 2), size + 1)
        strengths = lines[np.round(padded / (size + prefixes)).astype(int)]
        usual = (round(size * share) for share in _USUAL_PREFIXES)
        for cp_len in {*prefixes[np.argsort(strengths)[-4:]].tolist(), *usual} - {0}:
            fit = (
                find_timing(centred, size, cp_len) if len(centred) >= 3 * (size + cp_len) else None
            )
            if fit and fit.worst < 0.7 * fit.best:  # a frame that repeats fits at any timing
                fits.append((fit.best - (size / cp_len / len(centred)) ** 0.5, size, cp_len))
    return max(fits)[1:] if fits else None


def repetition_lags(samples: Complex) -> list[int]:
    """The few even lags at which the signal is most like itself, if more than by chance."""
    spectrum = np.fft.fft(finite(samples), 2 ** (2 * len(samples)).bit_length())
    likeness = np.abs(np.fft.ifft(np.abs(spectrum) ** 2))[: len(samples) // 3]
    lags = np.arange(_SHORTEST_FFT, min(len(likeness) - 2, 2**16 + 1), 2)
    if not len(lags):
        return []
    tops = lags[likeness[lags] > np.maximum(likeness[lags - 2], likeness[lags + 2])]
    tops = tops[likeness[tops] > 3 * np.median(likeness)]
    return tops[np.argsort(-likeness[tops])[:8]].tolist()
