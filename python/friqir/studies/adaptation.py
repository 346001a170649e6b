# SPDX-License-Identifier: GPL-3.0-or-later
"""The throughput of rate adaptation against that of the best fixed scheme, by SNR.

Both directions go through the real transmitter and receiver, with IQ imbalance at both ends, and
with crystals 40 ppm apart in carrier and sample clock. One end always has packets to send. There is
no ARQ, and adaptation pays for its start and for its headers.
"""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .. import checks
from ..arrays import Complex, mean_power
from ..channel import Imbalance, Multipath, Noise, modulate_with_clock_offset
from ..errors import InputError
from ..files import PathLike, output_folder, write_csv
from ..link import RxFrame, StreamReceiver, Transmitter, can_acquire, can_carry_packets
from ..mac import RateAdapter, Scheme, threshold_db
from ..mac.schemes import PACKET_BYTES, schemes_of
from ..waveform import Waveform, layout_of
from .workers import Starmap

_PPM = 40
_IMBALANCES = Imbalance.from_mismatch(0.1, 5), Imbalance.from_mismatch(-0.08, 4)
_LATENCY = 3  # bursts, each way
_HOPELESS = 6  # bursts that all fail
_PHASE_NOISE_CORNER = 0.5  # subcarriers


@dataclass(frozen=True)
class Conditions:
    """`echo` is the amplitude of a path a quarter of the prefix late. `phase_noise` is in ° RMS."""

    wf: Waveform
    echo: float = 0.0
    phase_noise: float = 0.0
    seed: int = 0

    def __post_init__(self) -> None:
        checks.real("echo", self.echo, 0, 1)
        checks.real("phase_noise", self.phase_noise, 0, 90)
        if not (can_acquire(self.wf) and can_carry_packets(self.wf)):
            raise InputError(
                "a burst is too small to be found: give it more subcarriers or symbols"
            )


class _Direction:
    """A transmitter, the air and a receiver. The SNR is that on the subcarriers in use."""

    def __init__(self, conditions: Conditions, snr_db: float, ppm: float = _PPM) -> None:
        self._conditions, self.snr_db, self._ppm = conditions, snr_db, ppm
        self._rng = np.random.default_rng([conditions.seed, ppm > 0])
        self._noise = Noise(int(self._rng.integers(2**53)))
        self.sender, self._receiver = Transmitter(conditions.wf), StreamReceiver(conditions.wf)

    def fill(self, packet: bytes) -> None:
        while self.sender.queue.waiting_bytes < self.sender.capacity:
            self.sender.queue.push(packet)

    def burst(self) -> list[RxFrame]:
        wf, taps = self._conditions.wf, np.zeros(self._conditions.wf.cp_len // 4 + 2, complex)
        taps[0], taps[-2] = 1, taps[-2] + self._conditions.echo
        sent = modulate_with_clock_offset(
            wf, self.sender.next_grid(), self._ppm, self._rng.random()
        )
        as_velocity = -1e-6 * self._ppm * wf.carrier_freq * wf.wavelength
        air = np.pad(_IMBALANCES[0].apply(sent), wf.symbol_len)
        air = Multipath(wf, taps, as_velocity).process(air)
        power = mean_power(air) * len(air) / len(sent) / layout_of(wf).occupied.mean()
        air += np.float32(np.sqrt(power / 10 ** (self.snr_db / 10))) * self._noise.draw(len(air))
        heard = _IMBALANCES[1].apply(self._with_phase_noise(air))
        return self._receiver.push(heard) + self._receiver.finish()

    def _with_phase_noise(self, samples: Complex) -> Complex:
        if not self._conditions.phase_noise:
            return samples
        from scipy.signal import lfilter

        pole = np.exp(-2 * np.pi * _PHASE_NOISE_CORNER / self._conditions.wf.subcarriers)
        phase = lfilter([np.sqrt(1 - pole**2)], [1, -pole], self._rng.normal(size=len(samples)))
        return samples * np.exp(1j * np.radians(self._conditions.phase_noise) * phase)


def _mbps(wf: Waveform, packets: int, bursts: int) -> float:
    return 8e-6 * PACKET_BYTES * packets / (bursts * wf.burst_time)


def fixed_throughputs(conditions: Conditions, snr_db: float, bursts: int) -> dict[Scheme, float]:
    """In Mbit/s, from the fastest scheme down, until none of the rest could be the best."""
    wf = conditions.wf
    found: dict[Scheme, float] = {}
    for scheme in sorted(schemes_of(wf), key=lambda scheme: -scheme.bits):
        if _mbps(wf, scheme.capacity(wf), PACKET_BYTES) < max(found.values(), default=0):
            break
        link, packets, is_hopeless = _Direction(conditions, snr_db), 0, True
        link.sender.set_scheme(*scheme)
        for count in range(1, bursts + 1):
            link.fill(bytes(PACKET_BYTES))
            for frame in link.burst():
                packets += len(frame.packets)
                is_hopeless &= not (frame.packets or frame.report["crc_ok"])
            if is_hopeless and count == _HOPELESS:
                break
        found[scheme] = _mbps(wf, packets, count)
    return found


def adaptive_throughput(conditions: Conditions, snr_db: float, bursts: int) -> float:
    """In Mbit/s, from a cold start."""
    wf, packets = conditions.wf, 0
    links = [_Direction(conditions, snr_db, ppm) for ppm in (_PPM, -_PPM)]
    ends = [RateAdapter(wf, seed=seed) for seed in range(2)]
    under_way: list[deque[list[RxFrame]]] = [deque([[]] * _LATENCY) for _ in range(2)]
    for step in range(bursts + _LATENCY):
        now = step * wf.burst_time
        for end, link, frames in zip(ends, links, under_way, strict=True):
            for feedback in end.poll(now):
                link.sender.queue.push(feedback)
            link.sender.set_scheme(*end.scheme)
            if end is ends[0]:
                link.fill(end.send(bytes(PACKET_BYTES), now))
            frames.append(link.burst() if link.sender.queue else [])
        for end, frames in zip(reversed(ends), under_way, strict=True):
            for frame in frames.popleft():
                packets += sum(bool(end.receive(packet.data, now)) for packet in frame.packets)
                end.report(frame.report, now)
    return _mbps(wf, packets, bursts)


def measure_threshold(conditions: Conditions, scheme: Scheme, bursts: int) -> float:
    """The reported SNR at which 1,500 bytes fail one time in ten.

    The SNR steps up after each failure and down after each success, by amounts that balance at that
    rate. The steps shrink, and the second half is averaged.
    """
    link = _Direction(conditions, threshold_db(conditions.wf, scheme))
    link.sender.set_scheme(*scheme)
    aim, reported = 1 - 0.9 ** (link.sender.capacity / PACKET_BYTES), []
    for count in range(bursts):
        link.fill(bytes(2 * link.sender.capacity))
        reports = [frame.report for frame in link.burst()]
        has_failed = not any(report["crc_ok"] for report in reports)
        if count >= bursts // 2:
            reported += [report["snr_db"] for report in reports if "snr_db" in report]
        link.snr_db += (has_failed - aim) / np.sqrt(aim * (1 - aim)) * 2 / (8 + count / 2)
    return float(np.mean(reported)) if reported else link.snr_db


def measure_thresholds(
    conditions: Conditions, bursts: int, starmap: Starmap
) -> list[dict[str, Any]]:
    """For each scheme, that beside the threshold in use."""
    bursts, schemes = checks.integer("bursts", bursts, 1, 10**6), schemes_of(conditions.wf)
    measured = starmap(measure_threshold, [(conditions, scheme, bursts) for scheme in schemes])
    return [
        scheme._asdict() | {"measured_db": snr, "assumed_db": threshold_db(conditions.wf, scheme)}
        for scheme, snr in zip(schemes, measured, strict=True)
    ]


class Point(NamedTuple):
    """Throughputs in Mbit/s, and the best fixed scheme. `share` is None if no scheme delivers."""

    snr_db: float
    adaptive_mbps: float
    best_fixed_mbps: float
    modulation: str
    code_rate: str
    share: float | None


def measure_adaptation(
    conditions: Conditions,
    snr_db: Sequence[float],
    bursts: int,
    starmap: Starmap,
    output: PathLike | None = None,
) -> list[Point]:
    """Adaptation runs for `bursts` at each SNR, and a fixed scheme for a fifth of them."""
    bursts = checks.integer("bursts", bursts, 5, 10**6)
    levels = sorted({checks.real("snr", level, -100, 200) for level in snr_db})
    folder = None if output is None else output_folder(output)
    fixed = [*starmap(fixed_throughputs, [(conditions, snr, bursts // 5) for snr in levels])]
    adaptive = [*starmap(adaptive_throughput, [(conditions, snr, bursts) for snr in levels])]

    points = []
    for snr, ours, theirs in zip(levels, adaptive, fixed, strict=True):
        best = max(reversed(theirs), key=theirs.__getitem__)
        share = ours / theirs[best] if theirs[best] else None
        points.append(Point(snr, ours, theirs[best], best.modulation, best.code_rate, share))
    if folder:
        write_csv(folder / "adaptation.csv", [point._asdict() for point in points])
        _plot(points, fixed, folder / "adaptation.png")
    return points


def _plot(points: list[Point], fixed: list[dict[Scheme, float]], path: PathLike) -> None:
    from ..display import curves, plots

    by_name: dict[str, list[tuple[float, float]]] = {}
    first_best: dict[str, tuple[float, float]] = {}
    for point, throughputs in zip(points, fixed, strict=True):
        for scheme, mbps in throughputs.items():
            by_name.setdefault(" ".join(scheme), []).append((point.snr_db, mbps))
        if point.best_fixed_mbps:
            name = f"{point.modulation} {point.code_rate}"
            first_best.setdefault(name, (point.snr_db, point.best_fixed_mbps))
    levels, adaptive = [p.snr_db for p in points], [p.adaptive_mbps for p in points]
    plots.save_as(curves.draw_adaptation(levels, adaptive, by_name, first_best), path)
