# SPDX-License-Identifier: GPL-3.0-or-later
"""A channel that damages bursts at random, and notes which. It uses none of our block classes."""

import numpy as np
import pmt
from gnuradio import gr
from gnuradio.friqir import BURST_TAG

from friqir_qa.reference import gaussian

FATES = {"untouched": 0.8, "nan": 0.05, "clipped": 0.05, "cut off": 0.05, "hole": 0.05}
ECHO_CELLS = 11, 7  # in range and in velocity

_NOT_NUMBERS = [np.nan, np.inf, -np.inf, complex(0, np.nan), 3e38, 1e20]


def heard(wf, sent, rng):
    """A direct path, a moving echo 20 dB under it, noise 35 dB under it, and an IQ imbalance."""
    delay, turns = ECHO_CELLS
    echo = np.pad(sent, (delay, 0))[: len(sent)]
    samples = sent + 0.1 * echo * np.exp(-2j * np.pi * turns * np.arange(len(sent)) / len(sent))
    samples = samples * np.exp(2j * np.pi * rng.random()) + 0.018 * gaussian(rng, len(sent))
    return (samples + 0.03 * samples.conj()).astype(np.complex64)


def damaged(samples, fate, rng):
    start = rng.integers(1, len(samples))
    stretch = slice(start, start + int(len(samples) ** rng.random()))
    if fate == "nan":
        samples[stretch] = rng.choice(_NOT_NUMBERS)
    elif fate == "clipped":
        samples = np.clip(samples.view(np.float32) * 30 ** rng.random(), -1, 1).view(np.complex64)
    elif fate == "cut off":
        samples = samples[:start]
    elif fate == "hole":
        samples = np.delete(samples, stretch)
    return samples


def gap(wf, rng):
    """Half of all bursts follow at once. The others come after silence, noise or NaN."""
    length = int((2 * wf.burst_len) ** rng.random()) * rng.integers(2)
    return (gaussian(rng, length) * rng.choice([0, 0.018, 0.018, 1, np.nan])).astype(np.complex64)


class Vandal(gr.basic_block):
    """In: bursts in a row. Out: what is left of them, tagged. Calls `passing` with each number."""

    def __init__(self, wf, count, seed, passing):
        gr.basic_block.__init__(self, "vandal", [np.complex64], [np.complex64])
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.set_min_output_buffer(0, 16 * wf.burst_len)
        self._wf, self._passing, self._rng = wf, passing, np.random.default_rng(seed)
        self.fates = self._rng.choice(len(FATES), count, p=list(FATES.values()))
        self.bursts, self._unsent = 0, np.empty(0, np.complex64)

    def forecast(self, noutput_items, ninputs):
        return [0 if len(self._unsent) else self._wf.burst_len]

    def general_work(self, input_items, output_items):
        wf, rng, room, taken = self._wf, self._rng, output_items[0], 0
        while len(self._unsent) < len(room) and taken + wf.burst_len <= len(input_items[0]):
            burst = heard(wf, input_items[0][taken : taken + wf.burst_len], rng)
            burst = damaged(burst, list(FATES)[self.fates[self.bursts]], rng)
            self._unsent = np.concatenate(
                [self._unsent, gap(wf, rng)[: self.bursts and None], burst]
            )
            start = self.nitems_written(0) + len(self._unsent) - len(burst)
            self.add_item_tag(0, start, pmt.intern(BURST_TAG), pmt.from_uint64(self.bursts))
            self._passing(self.bursts)
            self.bursts, taken = self.bursts + 1, taken + wf.burst_len
        self.consume(0, taken)
        count = min(len(room), len(self._unsent))
        room[:count], self._unsent = self._unsent[:count], self._unsent[count:]
        return count
