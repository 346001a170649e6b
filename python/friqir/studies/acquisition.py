# SPDX-License-Identifier: GPL-3.0-or-later
"""How well the receiver finds bursts with no help, at the corners of its range.

Each burst is full, and meets a channel of the paper's model, the corner's carrier and clock offset,
a fractional delay, DC as strong as the signal, and a gain within 60 dB either way of 1.
"""

from collections.abc import Sequence
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from ..arrays import Complex, mean_power
from ..channel import Ensemble, Multipath, Noise, modulate_with_clock_offset
from ..link import BurstFormat, Reception, StreamReceiver, Transmitter
from ..link.packets import FRAGMENT_HEADER
from ..waveform import Waveform, modulate

CORNERS = tuple(product((4, -4), (40, -40)))
"""Carrier offsets in subcarriers, with clock offsets in ppm."""


class _Burst(NamedTuple):
    """At unit power, without DC or noise: as it arrives at a corner, and from a shared clock."""

    packet: bytes
    offset: Complex
    synchronous: Complex


def _burst(wf: Waveform, sender: Transmitter, index: int, corner: int, seed: int) -> _Burst:
    rng = np.random.default_rng([seed, index, 2])
    packet = rng.bytes(BurstFormat(wf).capacity - FRAGMENT_HEADER)
    sender.queue.push(packet)
    grid, taps = sender.next_grid(), Ensemble(wf, "mixed", seed=seed)[index].taps
    subcarriers, ppm = CORNERS[corner % len(CORNERS)]
    as_velocity = -subcarriers * wf.sample_rate / wf.subcarriers * wf.wavelength
    late = modulate_with_clock_offset(wf, grid, ppm, rng.random())
    offset = Multipath(wf, taps, as_velocity).process(np.pad(late, (0, len(taps))))
    synchronous = Multipath(wf, taps).process(modulate(wf, grid))
    scale = np.float32(mean_power(synchronous) ** -0.5)
    return _Burst(packet, offset * scale, synchronous * scale)


def _packets(receptions: Sequence[Reception]) -> list[bytes]:
    return [packet.data for reception in receptions for packet in reception.packets]


def lost_in_a_stream(
    wf: Waveform, indices: range, corner: int, snr_db: float, seed: int
) -> tuple[int, int]:
    """The bursts lost and the false ones found, in one stream at one corner.

    Every other burst follows at once, and the rest after up to a burst's length of noise.
    """
    rng = np.random.default_rng([seed, indices.start, 3])
    sender, receiver, noise = Transmitter(wf), StreamReceiver(wf), Noise(int(rng.integers(2**53)))
    gain, level = np.float32(10 ** rng.uniform(-3, 3)), np.float32(10 ** (-snr_db / 20))
    sent, found = [], []
    for index in indices:
        burst = _burst(wf, sender, index, corner, seed)
        samples = np.pad(burst.offset, (index % 2 * int(rng.integers(wf.burst_len)), 0))
        found += receiver.push(gain * (samples + 1 + level * noise.draw(len(samples))))
        sent.append(burst.packet)
    return len({*sent} - {*_packets(found)}), max(len(found) - len(sent), 0)


def losses_by_snr(
    wf: Waveform, index: int, snr_db: Sequence[float], seed: int
) -> list[tuple[bool, bool]]:
    """At each SNR, whether one burst is lost when it has to be found, and when it is given."""
    burst = _burst(wf, Transmitter(wf), index, index // 2, seed)
    rng = np.random.default_rng([seed, index, 4])
    offset = np.pad(
        burst.offset, (int(rng.integers(wf.preamble_symbols * wf.symbol_len)), wf.cp_len)
    )
    noise = Noise(int(rng.integers(2**53))).draw(len(offset))
    losses = []
    for snr in snr_db:
        added = np.float32(10 ** (-snr / 20)) * noise
        blind = StreamReceiver(wf).push(offset + 1 + added)
        known = StreamReceiver(wf).receive_at(0, burst.synchronous + added[: wf.burst_len])
        losses.append((burst.packet not in _packets(blind), burst.packet not in _packets([known])))
    return losses


def snr_for(snr_db: Sequence[float], lost: Sequence[float], share: float) -> float | None:
    """Where the share of lost bursts first falls through `share`, by linear interpolation."""
    for (low, above), (high, below) in pairwise(zip(snr_db, lost, strict=True)):
        if above >= share > below:
            return low + (high - low) * (above - share) / (above - below)
    return None
