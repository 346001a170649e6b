# SPDX-License-Identifier: GPL-3.0-or-later
"""How well the receiver finds bursts with no help, at the corners of its range.

Each burst is full, and meets a channel of the paper's model, the corner's carrier and clock offset,
a fractional delay, DC as strong as the signal, and a gain within 60 dB either way of 1.
"""

from collections.abc import Sequence
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from .. import checks
from ..arrays import Complex, mean_power
from ..channel import Ensemble, Multipath, Noise, modulate_with_clock_offset
from ..errors import InputError
from ..files import PathLike, output_folder, write_csv
from ..link import BurstFormat, Reception, StreamReceiver, Transmitter, can_acquire
from ..waveform import Waveform, modulate
from .papr import full_packet
from .workers import Starmap

CORNERS = tuple(product((4, -4), (40, -40)))
"""Carrier offsets in subcarriers, with clock offsets in ppm."""

CORNER_SNR_DB = 15

_BURSTS_A_STREAM = 10
_SHARES = (0.5, 0.1)


class Acquisition(NamedTuple):
    """Counts at the corners, the cost in SNR by the share of bursts lost, and the curve."""

    bursts: int
    lost: int
    false: int
    cost_db: dict[str, float | None]
    points: list[dict[str, float]]


def _burst(
    wf: Waveform, sender: Transmitter, index: int, corner: int, seed: int
) -> tuple[bytes, Complex, Complex]:
    """A packet, and its burst at unit power: as it arrives at a corner, and from a shared clock."""
    rng = np.random.default_rng([seed, index, 2])
    packet = full_packet(wf, rng)
    sender.queue.push(packet)
    grid, taps = sender.next_grid(), Ensemble(wf, "mixed", seed=seed)[index].taps
    subcarriers, ppm = CORNERS[corner % len(CORNERS)]
    as_velocity = -subcarriers * wf.sample_rate / wf.subcarriers * wf.wavelength
    late = modulate_with_clock_offset(wf, grid, ppm, rng.random())
    offset = Multipath(wf, taps, as_velocity).process(np.pad(late, (0, len(taps))))
    synchronous = Multipath(wf, taps).process(modulate(wf, grid))
    scale = np.float32(mean_power(synchronous) ** -0.5)
    return packet, offset * scale, synchronous * scale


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
        packet, offset, _ = _burst(wf, sender, index, corner, seed)
        samples = np.pad(offset, (index % 2 * int(rng.integers(wf.burst_len)), 0))
        found += receiver.push(gain * (samples + 1 + level * noise.draw(len(samples))))
        sent.append(packet)
    return len({*sent} - {*_packets(found)}), max(len(found) - len(sent), 0)


def losses_by_snr(
    wf: Waveform, index: int, snr_db: Sequence[float], seed: int
) -> list[tuple[bool, bool]]:
    """At each SNR, whether one burst is lost when it has to be found, and when it is given."""
    packet, offset, synchronous = _burst(wf, Transmitter(wf), index, index // 2, seed)
    rng = np.random.default_rng([seed, index, 4])
    lead = int(rng.integers(wf.preamble_symbols * wf.symbol_len))
    offset = np.pad(offset, (lead, wf.cp_len))
    noise = Noise(int(rng.integers(2**53))).draw(len(offset))
    losses = []
    for snr in snr_db:
        added = np.float32(10 ** (-snr / 20)) * noise
        blind = StreamReceiver(wf).push(offset + 1 + added)
        known = StreamReceiver(wf).receive_at(0, synchronous + added[: wf.burst_len])
        losses.append((packet not in _packets(blind), packet not in _packets([known])))
    return losses


def snr_for(snr_db: Sequence[float], lost: Sequence[float], share: float) -> float | None:
    """Where the share of lost bursts first falls through `share`, by linear interpolation."""
    for (low, above), (high, below) in pairwise(zip(snr_db, lost, strict=True)):
        if above >= share > below:
            return low + (high - low) * (above - share) / (above - below)
    return None


def measure_acquisition(
    wf: Waveform,
    bursts: int,
    channels: int,
    snr_db: Sequence[float],
    seed: int,
    starmap: Starmap,
    output: PathLike | None = None,
) -> Acquisition:
    """`bursts` at the corners, and a curve over `channels`, which is also saved in `output`."""
    BurstFormat(wf)
    if not can_acquire(wf):
        advice = "give it more subcarriers or symbols"
        raise InputError(f"the preamble is too small to be found: {advice}")
    bursts = checks.integer("bursts", bursts, 1, 10**6)
    channels = checks.integer("channels", channels, 1, 10**5)
    snr_db = sorted({checks.real("snr", level, -100, 200) for level in snr_db})
    folder = None if output is None else output_folder(output)

    streams = [range(bursts)[i : i + _BURSTS_A_STREAM] for i in range(0, bursts, _BURSTS_A_STREAM)]
    tasks = [(wf, part, i, CORNER_SNR_DB, seed) for i, part in enumerate(streams)]
    lost, false = np.sum([*starmap(lost_in_a_stream, tasks)], axis=0).tolist()
    losses = starmap(losses_by_snr, [(wf, i, snr_db, seed) for i in range(channels)])
    blind, known = np.mean([*losses], axis=0).T.tolist()
    rows = zip(snr_db, blind, known, strict=True)
    points = [{"snr_db": snr, "lost_blind": b, "lost_known": k} for snr, b, k in rows]
    if folder:
        from ..display import curves, plots

        write_csv(folder / "acquisition.csv", points)
        plots.save_as(curves.draw_acquisition(snr_db, blind, known), folder / "acquisition.png")
    costs = {}
    for share in _SHARES:
        ours, ideal = (snr_for(snr_db, curve, share) for curve in (blind, known))
        costs[str(share)] = None if ours is None or ideal is None else ours - ideal
    return Acquisition(bursts, lost, false, costs, points)
