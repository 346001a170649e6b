# SPDX-License-Identifier: GPL-3.0-or-later
"""People and points in plain NumPy, with the usrp preset's timing, and what the radar finds."""

from collections import namedtuple

import numpy as np
from gnuradio.friqir import Waveform, link, radar

from . import reference

# The preset's cells of 7.5 m and 0.22 m/s and its 118 ms, in a small map.
WF = Waveform.preset("usrp", subcarriers=32, cp_len=9184, symbols=256, guard=2, pilots=2)

Scatterer = namedtuple("Scatterer", "range_at power_db angle_deg", defaults=[0])
"""`range_at` is a function of time, and the power is over the map's noise."""


def point(range_m, velocity, power_db, angle_deg=0):
    return [Scatterer(lambda t: range_m + velocity * t, power_db, angle_deg)]


def body(path, power_db, angle_deg=0, limbs_db=(8, 8, 13, 13), swings=(1, -1, -0.6, 0.6)):
    """A limb's velocity is the torso's times 1 + swing cos(2 pi t)."""

    def limb(swing):
        speed = lambda t: (path(t + 0.15) - path(t - 0.15)) / 0.3  # noqa: E731
        return lambda t: path(t) + swing * speed(t) * np.sin(2 * np.pi * t) / (2 * np.pi)

    limbs = zip(swings, limbs_db, strict=True)
    return [Scatterer(path, power_db, angle_deg)] + [
        Scatterer(limb(swing), power_db - down, angle_deg) for swing, down in limbs
    ]


def walker(range_m, velocity, *arguments, **options):
    return body(lambda t: range_m + velocity * t, *arguments, **options)


def frames(rng, scatterers, seconds, wf=WF, images=(0, 0), antennas=1, **settings):
    """`images` are the gains of the transmitter's and the receiver's IQ images."""
    if antennas > 1:
        settings["array_spacing"] = wf.wavelength / 2
    chain = radar.RadarProcessor(wf, radar.RadarSettings(**settings))
    sent = link.Transmitter(wf).next_burst()[1]
    on_air = sent + images[0] * _image(sent)
    noise = np.sqrt(sent.size * np.mean(abs(sent) ** 2) / 3.8)  # the window's loss is 3.8
    carriers = np.arange(wf.subcarriers) - wf.subcarriers // 2
    amplitudes = np.array([10 ** (one.power_db / 20) for one in scatterers])
    sines = np.sin(np.radians([one.angle_deg for one in scatterers]))
    gains = amplitudes * np.exp(1j * np.pi * np.outer(np.arange(antennas), sines))

    found = []
    for start in np.arange(0, seconds, wf.burst_time):
        times = start + np.arange(wf.symbols) / wf.symbols * wf.burst_time
        ranges = np.array([one.range_at(times) for one in scatterers])
        phases = np.exp(-4j * np.pi * ranges / wf.wavelength)
        delays = np.exp(-2j * np.pi * np.outer(ranges.mean(axis=1), carriers) / wf.max_range)
        heard = on_air * np.einsum("asm,sk->amk", gains[:, :, None] * phases, delays)
        heard += images[1] * _image(heard) + noise * reference.gaussian(rng, *heard.shape)
        found.append(chain(radar.Cpi(heard, sent, start)))
    return found


def _image(grid):
    return np.roll(grid[..., ::-1], 1, axis=-1).conj()
