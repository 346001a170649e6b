# SPDX-License-Identifier: GPL-3.0-or-later
"""What pilots show of where a symbol lies, and of which symbol it is.

A response v is a symbol's P pilots over what was sent, at unit energy. Its fit to a channel h is
|sum of v(k) conj(h(k)) exp(2 pi j k d / N)|^2 at a delay of d samples: SNR / (1 + SNR) where the
symbol lies, and about 1 / P on any other signal.
"""

from functools import lru_cache

import numpy as np

from ...arrays import Array
from ...waveform import Waveform, layout_of

SHARE_OF_USUAL_FIT = 0.6
"""Under this, a fit has dropped."""

_CELLS_A_GROUP, _LEAST_GROUP = 128, 8
_NEAREST_RIVAL, _MOST_ALIASES, _STEPS_A_SAMPLE = 0.3, 24, 16
_SURE_NATS = 12


def group_size(wf: Waveform) -> int:
    """An even number of symbols whose pilots give a safe decision at about 0 dB SNR."""
    return max(2 * -(-_CELLS_A_GROUP // (2 * wf.pilots)), _LEAST_GROUP)


@lru_cache(maxsize=8)
def sent_pilots(wf: Waveform) -> Array:
    """[symbol, pilot], from the preamble's first symbol on."""
    layout = layout_of(wf)
    period = layout.preamble[:, layout.pilot_subcarriers + wf.subcarriers // 2]
    return np.concatenate([np.tile(period, (wf.preamble_symbols // 2, 1)), layout.pilots])


@lru_cache(maxsize=8)
def pilot_frequencies(wf: Waveform) -> Array:
    """In cycles per sample."""
    return layout_of(wf).pilot_subcarriers / wf.subcarriers


def advances(wf: Waveform, delays: Array) -> Array:
    """[delay, pilot]: what undoes each delay, in samples."""
    return np.exp(2j * np.pi * np.multiply.outer(delays, pilot_frequencies(wf)))


def unit_rows(values: Array) -> Array:
    """Scaled to unit energy along the last axis. Zeros stay zeros."""
    parts = np.ascontiguousarray(values, complex).view(float)
    energies = np.square(parts).sum(axis=-1, keepdims=True)
    return (parts / np.sqrt(energies + 1e-300)).view(complex)


def channel_of(responses: Array) -> tuple[Array, Array]:
    """The channel [..., even or odd, pilot] of [..., symbol, pilot], and each pair's fit to it.

    The symbols start with an even one. The channel is their principal component, which is blind to
    each pair's phase, and gives a pair that holds something else next to no weight.
    """
    *groups, symbols, pilots = responses.shape
    pairs = responses.reshape(*groups, symbols // 2, 2 * pilots)
    channel = pairs.sum(axis=-2)
    for _ in range(2):
        weights = np.einsum("...mk,...k->...m", pairs.conj(), unit_rows(channel))
        channel = np.einsum("...mk,...m->...k", pairs, weights)
    return unit_rows(channel.reshape(*groups, 2, pilots)), np.abs(weights) ** 2 / 2


def fits_under(matches: Array, rotations: Array) -> Array:
    """[..., delay], from responses [..., pilot] times their conjugate channel, and `advances`."""
    return np.abs(np.einsum("...k,dk->...d", matches, rotations)) ** 2


def chance_fit(wf: Waveform, symbols: int, deviations: float) -> float:
    """The mean fit of so many symbols of noise, with a margin of some standard deviations."""
    return float(min((1 + deviations / symbols**0.5) / wf.pilots, 0.9))


def is_surely_better(fit: Array, other: Array, cells: int) -> Array:
    """Of two mean fits over so many cells, by their generalised likelihood ratio."""
    return cells * np.log((1.001 - other) / (1.001 - fit)) > _SURE_NATS


@lru_cache(maxsize=8)
def _rivals(wf: Waveform) -> Array:
    """`advances` for no delay, a little, and those that the comb of pilots hardly tells from 0."""
    comb = np.zeros(_STEPS_A_SAMPLE * wf.subcarriers)
    comb[layout_of(wf).pilot_subcarriers] = 1 / wf.pilots
    likeness = np.abs(np.fft.rfft(comb)) ** 2
    inner = likeness[1:-1]
    peaks = 1 + np.flatnonzero((inner > likeness[:-2]) & (inner >= likeness[2:]) & (inner > 0.4))
    aliases = peaks[np.argsort(likeness[peaks])[-_MOST_ALIASES:]] / _STEPS_A_SAMPLE
    rivals = np.append(aliases, _NEAREST_RIVAL)
    return advances(wf, np.concatenate([[0], rivals, -rivals]))


def judge_groups(wf: Waveform, matches: Array) -> tuple[Array, Array]:
    """Of [group, symbol, pilot]: each symbol's fit, and whether each group may be in its place.

    It may if it fits better than by chance, and no other delay surely fits better.
    """
    _, symbols, pilots = matches.shape
    fits = fits_under(matches, _rivals(wf))
    means = fits.sum(axis=1) / symbols
    has_moved = is_surely_better(means.max(axis=1), means[:, 0], symbols * pilots)
    return fits[:, :, 0], (means[:, 0] > chance_fit(wf, symbols, 6)) & ~has_moved


@lru_cache(maxsize=8)
def _sent_steps(wf: Waveform) -> Array:
    """[symbol, pilot]: its pilot over that two symbols on. Zeros unless both symbols carry data."""
    sent, known = sent_pilots(wf), wf.preamble_symbols
    steps = np.zeros_like(sent)
    steps[known:-2] = sent[known:-2] * sent[known + 2 :].conj()
    return steps


def symbol_number(wf: Waveform, cells: Array, candidates: Array) -> tuple[int, float]:
    """Which symbol the first of these is, and a score, which is chi-squared of mean 1 by chance.

    Pilots differ from symbol to symbol, and the step from each to the next but one holds neither
    channel nor delay. The score is about (SNR / (1 + SNR))^2 for each of the data symbols' cells.
    """
    steps = (cells[2:] * cells[:-2].conj()).astype(np.complex64)
    symbols = np.add.outer(candidates, np.arange(len(steps))).clip(0, wf.symbols - 1)
    sent = _sent_steps(wf)
    sums = np.einsum("cmk,mk->c", sent[symbols], steps)
    energies = (sent.any(axis=1)[symbols] * np.square(np.abs(steps)).sum(axis=1)).sum(axis=1)
    scores = np.abs(sums) ** 2 / np.maximum(energies, 1e-30)
    return int(candidates[scores.argmax()]), float(scores.max())
