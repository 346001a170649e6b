# SPDX-License-Identifier: GPL-3.0-or-later
"""Paths with their carrier's phase, in plain NumPy that shares no code with `channel.Scene`."""

import numpy as np
from gnuradio.friqir import Waveform, link
from gnuradio.friqir.radar import Cpi

from . import reference

# The cells and the burst time of the preset usrp, in a thousandth of its samples.
SLOW = Waveform.preset("usrp", subcarriers=64, cp_len=16, guard=6, pilots=8, symbols=32)
USRP_PERIOD = 0.118


def at_rest(range_m):
    return lambda time: range_m + 0 * time


def chest(range_m, motion_m=0.004, per_minute=15):
    return lambda time: range_m + motion_m / 2 * np.sin(2 * np.pi * per_minute / 60 * time)


def gain(wf, range_m, level_db):
    return 10 ** (level_db / 20) * np.exp(-4j * np.pi * range_m / wf.wavelength)


def channel_of(wf, paths, start):
    """[symbol, subcarrier]. A path is its range as a function of time, and its level in dB."""
    times = start + (np.arange(wf.symbols)[:, None] + 0.5) * wf.symbol_time
    cycles = (np.arange(wf.subcarriers) / wf.subcarriers - 0.5) / wf.range_resolution
    return sum(
        gain(wf, place(times), level) * np.exp(-2j * np.pi * cycles * place(times))
        for place, level in paths
    )


def bursts(wf, paths, starts, rng, noise_db=-300, drift=0.0, image=0.0):
    """Each has its own payload. The radio's phase and log gain walk by `drift` in each."""
    sender, radio = link.Transmitter(wf), 1
    for start in starts:
        sender.queue.push(rng.bytes(link.BurstFormat(wf).capacity - 8))
        sent = sender.next_burst()[1]
        radio *= np.exp(drift * complex(rng.normal(0, 0.02), rng.normal()))
        heard = (sent + image * _mirrored(sent)) * channel_of(wf, paths, start) * radio
        heard += wf.amplitude * 10 ** (noise_db / 20) * reference.gaussian(rng, *sent.shape)
        yield Cpi(heard + 1j * image * _mirrored(heard), sent, start)


def _mirrored(grid):
    return grid[:, -np.arange(grid.shape[1])].conj()
