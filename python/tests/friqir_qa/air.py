# SPDX-License-Identifier: GPL-3.0-or-later
"""Bursts of many packets as they arrive from a radio with a crystal of its own."""

from functools import lru_cache

import numpy as np
from gnuradio.friqir import Waveform, link
from gnuradio.friqir.channel import modulate_with_clock_offset

from .grids import gaussian

LEAD = 5000
PRESETS = {
    "paper": Waveform(symbols=100),
    "usrp": Waveform.preset("usrp", symbols=100),
    "modem": Waveform.preset("modem"),
}


@lru_cache(maxsize=4)
def sent(wf, ppm, size=60, bursts=1):
    """Packets that fill so many bursts, and those at unit power."""
    sender, rng, packets, pieces = link.Transmitter(wf), np.random.default_rng(0), [], []
    for _ in range(bursts):
        for _ in range(link.BurstFormat(wf).capacity // (size + 16)):
            packets.append(rng.bytes(size))
            sender.queue.push(packets[-1])
        pieces.append(modulate_with_clock_offset(wf, sender.next_grid(), ppm))
    samples = np.concatenate(pieces)
    return packets, samples / np.std(samples)


def carrier_offset(wf, ppm):
    """In cycles per sample."""
    return ppm * 1e-6 * wf.carrier_freq / wf.sample_rate


def arriving(wf, rng, samples, ppm, snr_db=22, lead=LEAD):
    """After a pause, by three paths, on a carrier that is as far off as the clock."""
    stream = np.convolve(np.pad(samples, (lead, 100)), np.complex64([0.9, 0, 0.4j, 0, -0.17]))
    stream *= np.exp(2j * np.pi * carrier_offset(wf, ppm) * np.arange(len(stream)))
    return stream + np.float32(10 ** (-snr_db / 20)) * gaussian(rng, len(stream))


def frames_in(wf, stream, receiver=None):
    stream_receiver = link.StreamReceiver(wf, receiver)
    return stream_receiver.push(stream) + stream_receiver.finish()


def packets_in(frames):
    return [packet.data for frame in frames for packet in frame.packets]


def faults_in(frame):
    return {key: value for key, value in frame.report.items() if key.startswith(("miss", "inser"))}


def assert_timed(wf, frame, ppm, start=LEAD):
    """To 2 samples at the start, a quarter of one by the end, and 1% of a subcarrier."""
    report = frame.report
    assert abs(report["sample_start"] - start) <= 2
    assert abs(report["clock_ppm"] - ppm) * 1e-6 * wf.burst_len < 0.25
    assert abs(report["cfo_hz"] / wf.sample_rate - carrier_offset(wf, ppm)) * wf.subcarriers < 0.01
