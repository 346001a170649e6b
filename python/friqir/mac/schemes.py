# SPDX-License-Identifier: GPL-3.0-or-later
"""The modulations and code rates to choose from, and the SNR that each needs."""

import math
from fractions import Fraction
from itertools import dropwhile
from typing import NamedTuple

from ..link import can_carry_packets
from ..waveform import Waveform, layout_of
from ..waveform.parameters import BITS_PER_SYMBOL, CODE_RATES

PACKET_BYTES = 1500

# By code rate, the SNR of a data symbol, in dB, at which white noise costs a tenth of the packets
# of that size. `friqir adaptation --thresholds` measures them.
_THRESHOLDS: dict[str, dict[str, tuple[float, ...]]] = {
    "convolutional": {
        "bpsk": (0.4, 2.1, 3.0),
        "qpsk": (3.7, 5.6, 6.4),
        "16qam": (9.5, 11.7, 13.2),
        "64qam": (15.0, 17.2, 18.6),
        "256qam": (19.4, 22.7, 24.0),
    },
    "ldpc": {
        "bpsk": (-1.8, 0.4, 1.4, 2.7),
        "qpsk": (1.7, 3.5, 4.7, 5.8),
        "16qam": (7.3, 9.7, 11.0, 12.3),
        "64qam": (11.9, 14.8, 16.4, 17.9),
        "256qam": (16.1, 19.7, 21.6, 23.5),
    },
}
_MIRROR_GAIN_DB = 10 * math.log10(2)
_DB_PER_DECADE = 0.7


class Scheme(NamedTuple):
    modulation: str
    code_rate: str

    @property
    def bits(self) -> float:
        """The information in one data symbol."""
        return float(BITS_PER_SYMBOL[self.modulation] * Fraction(self.code_rate))

    def is_within(self, other: "Scheme") -> bool:
        """Whether neither its modulation nor its code rate is higher than the other's."""
        is_coarser = BITS_PER_SYMBOL[self.modulation] <= BITS_PER_SYMBOL[other.modulation]
        return is_coarser and Fraction(self.code_rate) <= Fraction(other.code_rate)

    def capacity(self, wf: Waveform) -> int:
        """The bytes in a burst, with nothing taken off for its header."""
        return math.ceil(layout_of(wf).data_per_burst * self.bits / 8)


def threshold_db(wf: Waveform, scheme: Scheme) -> float:
    """The `snr_db` at which a scheme loses a tenth of 1,500-byte packets, in a flat channel.

    A design rule sends each symbol twice, which gains 3 dB. One error spoils the whole of a
    convolutional burst, so a longer one needs 0.7 dB more for each factor of ten.
    """
    needed = _THRESHOLDS[wf.code][scheme.modulation][CODE_RATES.index(scheme.code_rate)]
    if wf.code == "convolutional":
        needed += _DB_PER_DECADE * math.log10(max(scheme.capacity(wf) / PACKET_BYTES, 1))
    return needed - _MIRROR_GAIN_DB * (wf.rule != "standard")


def schemes_of(wf: Waveform) -> list[Scheme]:
    """Those of its code with which its bursts can carry packets, the most robust first."""
    known = [
        Scheme(modulation, code_rate)
        for modulation, row in _THRESHOLDS[wf.code].items()
        for code_rate in CODE_RATES[: len(row)]
    ]
    known.sort(key=lambda scheme: scheme.bits)
    usable = dropwhile(lambda scheme: not can_carry_packets(wf.replace(**scheme._asdict())), known)
    return sorted(usable, key=lambda scheme: threshold_db(wf, scheme))
