# SPDX-License-Identifier: GPL-3.0-or-later
"""An antenna array's bursts in plain NumPy, with none of the project's channel models."""

from typing import NamedTuple

import numpy as np
from gnuradio.friqir import link
from gnuradio.friqir.radar import Cpi


class Echo(NamedTuple):
    """Range and velocity are in cells. It keeps its range."""

    range: float
    velocity: float
    level_db: float
    angle_deg: float


def wave(antennas, angle_deg, spacing=0.5):
    return np.exp(2j * np.pi * spacing * np.sin(np.radians(angle_deg)) * np.arange(antennas))


def noise(rng, shape, power=1.0):
    return np.sqrt(power / 2) * (rng.normal(size=shape) + 1j * rng.normal(size=shape))


def q_branch(gain, phase_deg):
    """I is true."""
    phase = np.radians(phase_deg)
    return lambda x: x.real + 1j * gain * (x.imag * np.cos(phase) - x.real * np.sin(phase))


def i_branch(gain, phase_deg):
    """Q is true."""
    return lambda x: q_branch(gain, phase_deg)(1j * x) / 1j


def both_branches(gain, phase_deg):
    """Each has half of the error."""
    turn = np.exp(0.5j * np.radians(phase_deg))
    return lambda x: (x * turn).real / gain**0.5 + 1j * gain**0.5 * (x / turn).imag


def plain_image(gain, phase_deg):
    """x + b conj(x), with about as strong an image."""
    return lambda x: x + ((1 - gain) / 2 - 0.5j * np.radians(phase_deg)) * x.conj()


def bursts(wf, echoes, receivers, rng, count=1, noise_db=-40, transmitters=(), spacing=0.5):
    """Yields (`Cpi`, sent samples). Receivers and transmitters are functions of samples.

    An echo's phase is constant within a symbol, and its delay is cyclic.
    """
    sender, time = link.Transmitter(wf), np.arange(wf.symbols)[:, None] / wf.symbols
    with_prefix = np.arange(-wf.cp_len, wf.subcarriers) % wf.subcarriers
    for number in range(count):
        samples, grid = sender.next_burst()
        signals = np.array(samples, ndmin=2)
        for index, distort in enumerate(transmitters):
            signals[index] = distort(signals[index])
        spectra = np.fft.fft(signals.reshape(len(signals), wf.symbols, -1)[..., wf.cp_len :])
        heard = np.zeros((len(receivers), *grid.shape), complex)
        for echo in echoes:
            turns = echo.range * np.fft.fftfreq(wf.subcarriers) + echo.velocity * (time + number)
            path = 10 ** (echo.level_db / 20) * np.exp(-2j * np.pi * turns)
            virtual = wave(len(signals) * len(receivers), echo.angle_deg, spacing)
            heard += np.einsum("tr,tmk->rmk", virtual.reshape(len(signals), -1), spectra * path)
        streams = np.fft.ifft(heard)[..., with_prefix].reshape(len(receivers), -1)
        received = np.array([receive(one) for receive, one in zip(receivers, streams, strict=True)])
        received += noise(rng, received.shape, 10 ** (noise_db / 10))
        yield Cpi(received, grid, number * wf.burst_time), samples


def found_at(wf, detections, echo):
    """Those within a cell of the echo."""
    return [
        one
        for one in detections
        if abs(one.range_m / wf.range_resolution - echo.range) < 1
        and abs(one.velocity_mps / wf.velocity_resolution - echo.velocity) < 1
    ]
