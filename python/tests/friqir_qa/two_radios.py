# SPDX-License-Identifier: GPL-3.0-or-later
"""A sender and a receiver on their own clocks, in NumPy and SciPy. Each symbol is a sum of tones,
which a chirp-z transform evaluates at the receiver's instants, so no resampler is involved."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import CZT

from friqir_qa.plain_radio import phase_noise, with_image


def _sampled(wf, grid, start, rate, count):
    """A burst that starts at the receiver's sample `start`, and runs `rate` times as fast."""
    size, length, m = wf.subcarriers, wf.symbol_len, np.arange(len(grid))
    firsts = np.ceil(start + np.arange(len(grid) + 1) * length / rate).astype(int)
    into_body = (firsts[:-1] - start) * rate - m * length - wf.cp_len
    tones = grid * np.exp(2j * np.pi * np.outer(into_body, np.arange(size) / size - 0.5))
    n = np.arange(length + 2)
    rows = CZT(size, len(n), np.exp(2j * np.pi * rate / size))(tones)
    rows *= np.exp(-1j * np.pi * rate * n) / np.sqrt(size)
    samples = np.zeros(count, complex)
    samples[firsts[0] : firsts[-1]] = rows[n < np.diff(firsts)[:, None]]
    return samples


@dataclass(frozen=True)
class TwoRadios:
    """The sender's sample clock and carrier are so many ppm fast. Levels are in dB against what is
    sent. The direct path of the first burst starts at sample `start`."""

    clock_ppm: float = 0
    carrier_ppm: float = 0
    start: float = 700
    pause: int = 0
    noise_db: float = -40
    phase_noise_deg: float = 0
    tx_image_db: float = -300
    rx_image_db: float = -300
    dc_db: float = -300
    antennas: int = 1

    def starts(self, wf, bursts):
        return self.start + np.arange(bursts) * (wf.burst_len + self.pause) / self._rate

    @property
    def _rate(self):
        return 1 + 1e-6 * self.clock_ppm

    def hear(self, wf, grids, paths, seed=0):
        """[antenna, sample]. A path is (range cells, velocity cells, dB), and may add the radians
        by which its phase rises from one antenna to the next."""
        rng, starts = np.random.default_rng(seed), self.starts(wf, len(grids))
        count = int(starts[-1]) + wf.burst_len + 2 * wf.symbol_len + 200
        n, y = np.arange(count), np.zeros((self.antennas, count), complex)
        wander = [phase_noise(count, wf.sample_rate, self.phase_noise_deg, rng) for _ in "tr"]
        images = [np.roll(grid[:, ::-1], 1, axis=1).conj() for grid in grids]
        sent = np.array(grids) + 10 ** (self.tx_image_db / 20) * np.exp(2j) * np.array(images)
        for index, (cells, speed, level, *step) in enumerate(paths):
            echo = sum(
                _sampled(wf, grid, start + cells, self._rate, count)
                for grid, start in zip(sent, starts, strict=True)
            )
            phases = np.roll(wander[0], round(cells)) - 2 * np.pi * speed * n / wf.burst_len
            echo *= 10 ** (level / 20) * np.exp(1j * (phases + 2.4 * index))
            y += np.exp(1j * sum(step) * np.arange(self.antennas))[:, None] * echo
        cfo = 1e-6 * self.carrier_ppm * wf.carrier_freq / wf.sample_rate
        y *= np.exp(1j * (2 * np.pi * (cfo * n + rng.random()) + wander[1]))
        rms = np.sqrt(np.mean(abs(grids[0]) ** 2))
        noise = rng.standard_normal((self.antennas, 2 * count)).view(complex) / np.sqrt(2)
        y = with_image(y + rms * 10 ** (self.noise_db / 20) * noise, self.rx_image_db)
        return (y + rms * 10 ** (self.dc_db / 20)).astype(np.complex64)
