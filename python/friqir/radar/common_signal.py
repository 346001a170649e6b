# SPDX-License-Identifier: GPL-3.0-or-later
"""Whether received samples hold a sent burst at all, and if not as they are, then how."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Complex, as_complex, finite
from ..waveform import Waveform
from .alignment import Samples, centred, find_delay

_FALSE_ALARM = 1e-3  # of a whole recording of noise
_MOST_FITTED = 2**15  # samples
_STEADY_DC = 256  # samples over which a receiver's DC is taken to be constant
_SURE = 50  # times the mean of a spectrum of noise


class Evidence:
    """Gathers maps until an echo shows, in one of them or in the same cell of all so far.

    Over its mean, a cell of noise is exponential, and the sum of n has a gamma distribution. The
    nth map may use 1 / (n (n + 1)) of the chance of a false alarm.
    """

    def __init__(self) -> None:
        self.is_enough, self.maps = False, 0
        self._sum: Array | float = 0.0

    def add(self, power: Array) -> None:
        if self.is_enough:
            return
        self.maps = count = self.maps + 1
        scaled = power / (np.median(power) / math.log(2) + 1e-38)
        self._sum = total = self._sum + scaled
        needed = math.log(power.size * count * (count + 1) / _FALSE_ALARM)
        mean = max(float(total.max() / total.mean()), 1) if total.any() else 1
        surprise = count * (mean - 1 - math.log(mean))  # Chernoff's bound on the gamma's tail
        self.is_enough = max(float(scaled.max()), surprise + 2) > needed


class Correction(NamedTuple):
    """Swaps I and Q back, then takes off a carrier offset `cfo`, in cycles a sample."""

    is_swapped: bool = False
    cfo: float = 0.0

    def __call__(self, samples: Complex, first: int) -> Complex:
        """`first` is the instant of the first of the samples."""
        if self.is_swapped:
            samples = samples.conj() * np.complex64(1j)
        if self.cfo:
            cycles = self.cfo * np.arange(samples.shape[-1]) + self.cfo * first % 1
            samples = samples * as_complex(np.exp(-2j * np.pi * cycles))
        return samples


class Fit(NamedTuple):
    """With that correction, the burst from `start` on has this `share` of the received power."""

    share: float
    start: int
    correction: Correction


class View:
    """Samples that a function gives, by their first index and their count."""

    def __init__(self, read: Callable[[int, int], Complex], first: int, stop: int) -> None:
        self._read, self._first, self._length = read, first, max(stop - first, 0)

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, span: slice, /) -> Complex:
        start, stop, _ = span.indices(self._length)
        return self._read(self._first + start, max(stop - start, 0))


def fit_at(burst: Complex, received: Samples, start: int, is_swapped: bool = False) -> Fit | None:
    """The carrier offset at which the burst's later half fits best, if better than by chance.

    It is the top of the spectrum of y x*, anywhere within the sample rate.
    """
    skipped = max(len(burst) // 2, -start)
    if skipped >= len(burst):
        return None
    heard = received[start + skipped : start + min(len(burst), skipped + _MOST_FITTED)]
    if len(heard) < 16:
        return None
    sent = finite(burst[skipped:][: len(heard)]).astype(complex)
    heard = Correction(is_swapped)(centred(heard, _STEADY_DC), 0).astype(complex)
    products, size = heard * sent.conj(), 2 ** (2 * len(heard)).bit_length()
    lines = np.abs(np.fft.fft(products, size)) ** 2
    top = int(lines.argmax())
    # Narrow signals crowd the spectrum, so the noise is that beside the line.
    beside = lines.take(np.arange(top - size // 16, top + size // 16), mode="wrap")
    if not lines[top] > min(_SURE, len(heard) / 4) * np.median(beside):
        return None
    left, middle, right = np.sqrt(lines.take([top - 1, top, top + 1], mode="wrap"))
    cfo = math.remainder((top + (right - left) / (4 * middle - 2 * (left + right))) / size, 1)
    share = lines[top] / (np.square(np.abs(sent)).sum() * np.square(np.abs(heard)).sum())
    return Fit(float(share), start, Correction(is_swapped, cfo))


def best_fit(wf: Waveform, burst: Complex, received: Samples) -> Fit | None:
    """Anywhere in `received`, with I and Q either way round, and at any carrier offset.

    An offset of a subcarrier cancels a symbol's correlation. It only turns the products
    y[n] y*[n - D], so these are searched too, which needs an SNR of about 0 dB.
    """
    lag = wf.subcarriers // 3 | 1

    def products(samples: Complex) -> Complex:
        plain = centred(samples, _STEADY_DC)
        return np.pad(plain[lag:] * plain[:-lag].conj(), (0, min(lag, len(samples))))

    def read(first: int, count: int) -> Complex:
        return products(received[first : first + count + lag])[:count]

    fits = []
    for is_swapped in False, True:
        sought = burst.conj() if is_swapped else burst
        for pair in (sought, received), (products(sought), View(read, 0, len(received))):
            if match := find_delay(wf, *pair):
                fits.append(fit_at(burst, received, match.start, is_swapped))
    return max(filter(None, fits), default=None)
