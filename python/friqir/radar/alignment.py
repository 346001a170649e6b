# SPDX-License-Identifier: GPL-3.0-or-later
"""Finding where a sent burst lies in a recording that started at another time."""

from typing import NamedTuple, Protocol

import numpy as np

from ..arrays import Array, Complex, finite
from ..waveform import Waveform

_PROBES = 8
_AS_GOOD = 0.7
_LATER_ANTENNA = 0.97  # its weight: a lone copy is the first antenna's


class Samples(Protocol):
    """An array of samples, or a recording that reads them on demand."""

    def __len__(self) -> int: ...

    def __getitem__(self, span: slice, /) -> Complex: ...


class Match(NamedTuple):
    """Where a burst's strongest copy starts, and its share of the power received there."""

    start: int
    share: float


def find_delay(wf: Waveform, burst: Complex, received: Samples) -> Match | None:
    """The strongest path of the first whole copy of `burst`, or None if there is no signal.

    A few symbols are correlated one by one and their powers added, because Doppler or a carrier
    offset would cancel one long correlation. Each is scaled by the power received there, so that
    a loud stretch of something else does not win. They come from the burst's later half, since all
    bursts share the preamble. Memory does not grow with the recording.

    Of several `tx_antennas` any may be the strongest, so the powers at their delays are added too.
    """
    from scipy import fft

    symbols = np.unique(np.linspace(wf.symbols // 2, wf.symbols - 1, _PROBES).astype(int))
    offsets = symbols * wf.symbol_len
    probes = np.array([finite(burst[offset : offset + wf.symbol_len]) for offset in offsets])

    stretch = max(wf.burst_len // 2, 4 * wf.symbol_len)
    last_delay = (wf.tx_antennas - 1) * wf.tx_delay
    size = fft.next_fast_len(max(stretch, 2**15) + wf.symbol_len + last_delay)
    per_block = (size - wf.symbol_len - last_delay) // stretch * stretch
    norms = np.linalg.norm(probes, axis=1, keepdims=True) * np.float32(np.sqrt(len(probes)))
    matched = fft.fft(probes / np.maximum(norms, 1e-30), size).conj()

    starts = len(received) - wf.burst_len + wf.cp_len + 1  # the prefix can stand in for the end
    best: list[tuple[float, int]] = []  # of each stretch that tops all before it, and of the next
    highest, follows_a_top = 0.0, False
    for first in range(0, starts, per_block):
        count = min(per_block, starts - first)
        lags = count + last_delay
        powers, score = np.zeros(lags), np.zeros(per_block)
        for offset, spectrum in zip(offsets, matched, strict=True):
            span = received[first + offset : first + offset + lags + wf.symbol_len - 1]
            span = centred(span, wf.symbol_len)
            correlation = fft.ifft(fft.fft(span, size) * spectrum)[:lags]
            heard = _window_energies(span, wf.symbol_len, lags)
            powers += np.square(np.abs(correlation), dtype=float) / heard
        for antenna in range(wf.tx_antennas):
            score[:count] += _LATER_ANTENNA**antenna * powers[antenna * wf.tx_delay :][:count]
        peaks = score.reshape(-1, stretch).argmax(axis=1) + np.arange(0, per_block, stretch)
        for top, peak in zip(score[peaks].tolist(), peaks.tolist(), strict=True):
            if top > highest or follows_a_top:
                best.append((top, first + peak))
            highest, follows_a_top = max(highest, top), top > highest
        if highest > _AS_GOOD and not follows_a_top:  # no share exceeds 1
            break

    if highest == 0:
        return None
    # A signal that repeats matches many times. The prefix gives each match a lesser one beside it.
    earliest = next(i for i, (score, _) in enumerate(best) if score >= _AS_GOOD * highest)
    share, start = max(best[earliest : earliest + 2])
    return Match(start, share)


def strongest_copies(symbol: Complex, received: Complex, most: int) -> Array:
    """Where `symbol` starts in `received`: the `most` best places, in order of time."""
    from scipy import fft

    length, starts = len(symbol), len(received) - len(symbol) + 1
    size = fft.next_fast_len(max(8 * length, 2**14))
    step = (size // length - 1) * length
    matched = fft.fft(symbol, size).conj()
    places, scores = [], []
    for first in range(0, starts, step):
        span = finite(received[first : first + step + length - 1])
        score = np.abs(fft.ifft(fft.fft(span, size) * matched)[:step])
        score[starts - first :] = 0
        peaks = score.reshape(-1, length).argmax(axis=1) + np.arange(0, step, length)
        places.append(first + peaks)
        scores.append(score[peaks])
    return np.sort(np.concatenate(places)[np.argsort(np.concatenate(scores))[-most:]])


def centred(samples: Complex, length: int) -> Complex:
    """Finite, and less the mean of each piece of that length, since a receiver's DC drifts."""
    result, whole = finite(samples).copy(), len(samples) // length * length
    for pieces in result[:whole].reshape(-1, length), result[None, whole:]:
        if pieces.size:
            pieces -= pieces.mean(axis=1, keepdims=True)
    return result


def _window_energies(samples: Array, length: int, count: int) -> Array:
    running = np.zeros(count + length)
    np.cumsum(np.square(np.abs(samples), dtype=float), out=running[1 : len(samples) + 1])
    running[len(samples) + 1 :] = running[len(samples)]
    # In silence, the FFT's rounding of the other samples must not pass for a match.
    return running[length:] - running[:count] + running[-1] * 1e-10 + 1e-300
