# SPDX-License-Identifier: GPL-3.0-or-later
"""Where OFDM symbols start, from their prefixes alone."""

import numpy as np

from ...arrays import Array, Complex, finite
from ...waveform import Waveform
from .pilot_fit import unit_rows

_SURE, _ALWAYS_LIKELY = 4, 3  # standard deviations, and samples


def prefix_match(wf: Waveform, samples: Complex) -> Array:
    """For each sample of a symbol: |sum of r(n + Nc) conj(r(n))| over a prefix from there on.

    It peaks where symbols start on their median path. All whole symbols count alike, and the scale
    gives each n unit variance by chance.
    """
    length, count = wf.symbol_len, (len(samples) - wf.subcarriers) // wf.symbol_len
    centred = finite(samples)
    centred -= centred.mean()
    products = centred[wf.subcarriers :][: count * length] * centred[: count * length].conj()
    folded = unit_rows(products.reshape(count, length)).sum(axis=0) * np.sqrt(length / count)
    # A tone adds the same to every n.
    sums = np.cumsum(np.append(0, np.tile(folded - folded.mean(), 2)))
    return np.abs(sums[wf.cp_len :][:length] - sums[:length])


def has_prefixes(wf: Waveform, samples: Complex) -> bool:
    """Whether two or more symbols' worth of samples hold OFDM of that size, at any timing."""
    deviation = np.sqrt(wf.cp_len * wf.subcarriers / wf.symbol_len)
    return bool(prefix_match(wf, samples).max() > 2 * _SURE * deviation)


def likely_delays(wf: Waveform, match: Array, expected: int) -> Array:
    """How much later than `expected` the symbols may start, the likeliest first.

    These are the delays at which the match falls short of its peak by no more than chance explains.
    """
    length, peak = wf.symbol_len, int(match.argmax())
    most = min(max(wf.cp_len // 2, _ALWAYS_LIKELY), wf.subcarriers // 2 - 1)
    steps = np.array(sorted(range(-most, most + 1), key=abs))
    shortfalls = match[peak] - match[(peak + steps) % length]
    is_likely = (shortfalls <= _SURE * np.sqrt(np.abs(steps))) | (np.abs(steps) <= _ALWAYS_LIKELY)
    return (peak - expected + length // 2) % length - length // 2 + steps[is_likely]
