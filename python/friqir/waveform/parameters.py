# SPDX-License-Identifier: GPL-3.0-or-later
"""The parameters that a transmitter and its receivers must agree on."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from .. import checks
from ..errors import InputError

SPEED_OF_LIGHT = 299_792_458.0

RULE_NAMES = {"standard": "Standard OFDM", "iqir": "IQIR", "friqir": "FRIQIR"}
RULES = tuple(RULE_NAMES)
BITS_PER_SYMBOL = {"bpsk": 1, "qpsk": 2, "16qam": 4, "64qam": 6, "256qam": 8}
CODE_RATES = ("1/2", "2/3", "3/4", "5/6")
RATES_OF_CODE = {"convolutional": CODE_RATES[:3], "ldpc": CODE_RATES}
EDGE_CARRIERS = ("real", "rotating")
RECEIVERS = ("paper", "joint")

MAX_SUBCARRIERS = 2**16
MAX_CELLS = 2**24
MAX_BURST_LEN = 2**26
MAX_PAPR_CANDIDATES = 64
MAX_RADAR_ID = 2**16 - 1
MAX_TX_ANTENNAS = 16

# The last cells of a transmitter's share of the ranges hold the skirt of the next one's cross-talk.
_RANGE_GUARD = 8

PRESETS: dict[str, dict[str, Any]] = {
    "paper": {},
    "usrp": {
        "subcarriers": 1024,
        "cp_len": 128,
        "symbols": 2048,
        "pilots": 32,
        "guard": 96,
        "null_dc": True,
        "sample_rate": 20e6,
        "carrier_freq": 5.8e9,
        "edge_carriers": "rotating",
        "interleave_symbols": 2,
        "papr_candidates": 8,
        "amplitude": 0.125,
        "receiver": "joint",
    },
    "modem": {
        "subcarriers": 128,
        "cp_len": 16,
        "symbols": 162,
        "pilots": 8,
        "guard": 12,
        "null_dc": True,
        "sample_rate": 2.5e6,
        "carrier_freq": 2.45e9,
        "modulation": "16qam",
        "code": "ldpc",
        "edge_carriers": "rotating",
        "interleave_symbols": 8,
        "amplitude": 0.14,
        "receiver": "joint",
    },
}


def _field(default: Any, about: str) -> Any:
    return dataclasses.field(default=default, metadata={"about": about})


@dataclass(frozen=True, kw_only=True)
class Waveform:
    """A frozen, validated set of parameters. The defaults are Table I of the paper.

    >>> Waveform.preset("paper", rule="iqir", subcarriers=256).burst_len
    193536
    """

    rule: str = _field("friqir", "design rule: standard, iqir or friqir")
    subcarriers: int = _field(512, "FFT size")
    cp_len: int = _field(500, "samples in the cyclic prefix")
    symbols: int = _field(256, "OFDM symbols in a burst, preamble included")
    preamble_symbols: int = _field(16, "known symbols that start a burst")
    pilots: int = _field(16, "known subcarriers in each later symbol")
    guard: int = _field(0, "empty subcarriers at each edge of the band")
    null_dc: bool = _field(False, "leave subcarrier 0 empty")
    sample_rate: float = _field(1e9, "samples per second")
    carrier_freq: float = _field(77e9, "in Hz")
    modulation: str = _field("qpsk", "bpsk, qpsk, 16qam, 64qam or 256qam")
    code_rate: str = _field("1/2", "1/2, 2/3, 3/4, or with ldpc 5/6")
    edge_carriers: str = _field("real", "subcarriers 0 and -Nc/2: real or rotating")
    interleave_symbols: int = _field(1, "OFDM symbols in an interleaver block")
    papr_candidates: int = _field(1, "scramblings of a symbol, of which the lowest peak is sent")
    amplitude: float = _field(1.0, "magnitude at which the transmitter sends a pilot")
    channel_taps: int | None = _field(None, "first taps that the paper's estimator keeps")
    precursor_taps: int | None = _field(None, "last taps that the paper's estimator keeps")
    receiver: str = _field("paper", "paper, or joint, which also corrects IQ imbalance")
    code: str = _field("convolutional", "convolutional, or ldpc with a check for each packet")
    radar_id: int = _field(0, "chooses preamble, pilots and scrambling; give each radar its own")
    tx_antennas: int = _field(1, "transmit antennas, each with a delay of its own (MIMO)")

    @classmethod
    def preset(cls, name: str, **changes: Any) -> Waveform:
        """The `paper`, `usrp` or `modem` waveform, with some fields changed."""
        return cls().replace(**{**PRESETS[checks.choice("preset", name, PRESETS)], **changes})

    def replace(self, /, **changes: Any) -> Waveform:
        """A copy with some fields changed."""
        fields = self.as_dict()
        for name in changes.keys() - fields.keys():
            raise InputError(f"a waveform has no field {name!r}; it has {', '.join(fields)}")
        return dataclasses.replace(self, **changes)

    def as_dict(self) -> dict[str, Any]:
        return dataclasses.asdict(self)

    def __post_init__(self) -> None:
        def settle(name: str, check: Callable[..., Any], *limits: Any, **options: Any) -> None:
            object.__setattr__(self, name, check(name, getattr(self, name), *limits, **options))

        settle("rule", checks.choice, RULES)
        settle("modulation", checks.choice, BITS_PER_SYMBOL)
        settle("code", checks.choice, RATES_OF_CODE)
        settle("code_rate", checks.choice, CODE_RATES)
        if self.code_rate not in RATES_OF_CODE[self.code]:
            allowed = f"one of {', '.join(RATES_OF_CODE[self.code])} unless code is ldpc"
            raise checks.refusal("code_rate", self.code_rate, allowed)
        settle("edge_carriers", checks.choice, EDGE_CARRIERS)
        settle("receiver", checks.choice, RECEIVERS)
        settle("null_dc", checks.flag)
        settle("sample_rate", checks.real, 1, 1e15)
        settle("carrier_freq", checks.real, 1, 1e15)
        settle("amplitude", checks.real, 1e-6, 1e6)
        settle("papr_candidates", checks.integer, 1, MAX_PAPR_CANDIDATES)

        settle("subcarriers", checks.integer, 4, MAX_SUBCARRIERS, even=True)
        most = MAX_CELLS // self.subcarriers
        settle("symbols", checks.integer, 3, most, why="a preamble and data, in 2^24 cells at most")
        most = min(MAX_BURST_LEN // self.symbols - self.subcarriers, MAX_SUBCARRIERS)
        settle("cp_len", checks.integer, 0, most)
        most = (self.symbols - 1) // 2 * 2
        settle("preamble_symbols", checks.integer, 2, most, even=True, why="fewer than symbols")
        settle("interleave_symbols", checks.integer, 1, self.symbols)
        settle("guard", checks.integer, 0, max(self.subcarriers // 2 - 3, 0))
        most = 2 * (self.highest_subcarrier - 1 + self.edges_are_a_pilot_pair)
        settle("pilots", checks.integer, 2, most, even=True, why="some subcarriers carry data")
        settle("radar_id", checks.integer, 0, MAX_RADAR_ID)
        counts = range(2, MAX_TX_ANTENNAS + 1)
        most = 1 + sum(self._tx_delay_for(count) >= 2 * _RANGE_GUARD for count in counts)
        why = f"each needs {2 * _RANGE_GUARD} samples of cp_len, and 64 subcarriers"
        settle("tx_antennas", checks.integer, 1, most, why=why)

        if self.channel_taps is not None:
            settle("channel_taps", checks.integer, 1, self.subcarriers)
        if self.precursor_taps is not None:
            settle("precursor_taps", checks.integer, 0, self.subcarriers)

    @property
    def symbol_len(self) -> int:
        """Samples in one OFDM symbol with its prefix."""
        return self.subcarriers + self.cp_len

    @property
    def burst_len(self) -> int:
        """Samples in one burst."""
        return self.symbols * self.symbol_len

    @property
    def symbol_time(self) -> float:
        return self.symbol_len / self.sample_rate

    @property
    def burst_time(self) -> float:
        return self.burst_len / self.sample_rate

    @property
    def wavelength(self) -> float:
        return SPEED_OF_LIGHT / self.carrier_freq

    @property
    def range_resolution(self) -> float:
        """The size of a range cell, in metres."""
        return SPEED_OF_LIGHT / (2 * self.sample_rate)

    @property
    def max_range(self) -> float:
        return self.range_resolution * self.subcarriers

    @property
    def tx_delay(self) -> int:
        """The delay from one transmit antenna to the next, in samples."""
        return 0 if self.tx_antennas == 1 else self._tx_delay_for(self.tx_antennas)

    @property
    def range_cells(self) -> int:
        """The most that a map has before padding. Transmit antennas share the ranges."""
        return self.subcarriers if self.tx_antennas == 1 else self.tx_delay - _RANGE_GUARD

    def _tx_delay_for(self, antennas: int) -> int:
        """The antennas share the prefix.

        The last delay stays well under Nc/2, beyond which a link takes it for an advance. Under
        IQIR all shares lie short of the ghosts at Nc/2.
        """
        last = self.subcarriers // 4 if self.rule == "iqir" else self.subcarriers * 3 // 8
        return min(self.cp_len // antennas, last // (antennas - 1))

    @property
    def velocity_resolution(self) -> float:
        """The size of a velocity cell, in m/s."""
        return self.wavelength / (2 * self.burst_time)

    @property
    def max_velocity(self) -> float:
        return self.velocity_resolution * self.symbols / 2

    @property
    def highest_subcarrier(self) -> int:
        """Subcarriers 1 to this one are in use, and so are their mirrors."""
        return self.subcarriers // 2 - 1 - self.guard

    @property
    def edges_are_a_pilot_pair(self) -> bool:
        """Whether subcarriers 0 and -Nc/2 are both in use, and so count as two of the pilots."""
        return not self.null_dc and self.guard == 0

    @property
    def kept_taps(self) -> tuple[int, int]:
        """How many first and last taps of the channel are estimated: the paper's 256 and 100.

        Unless the fields give them, both scale with the subcarriers. The first stop a little past
        the prefix, since no longer channel can be equalised.
        """
        scaled = round(self.subcarriers * 100 / 512)
        first = self.channel_taps or min(self.subcarriers // 2, self.cp_len + scaled)
        last = scaled if self.precursor_taps is None else self.precursor_taps
        return first, min(last, self.subcarriers - first)
