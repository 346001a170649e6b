# SPDX-License-Identifier: GPL-3.0-or-later
"""The twelve BER curves of the paper's three figures."""

from ..waveform import Waveform
from ..waveform.parameters import RULES
from .link_trial import LinkSetup
from .sweep import BerSweep

CASES = {
    "balanced": {"imbalance": "none", "csi": "perfect", "cpe": "perfect"},
    "imbalance": {"imbalance": "paper", "csi": "perfect", "cpe": "perfect"},
    "channel-estimated": {"imbalance": "paper", "csi": "estimated", "cpe": "perfect"},
    "phase-estimated": {"imbalance": "paper", "csi": "perfect", "cpe": "estimated"},
}

_EBN0_DB = range(17)


def paper_sweeps(channels: int, precision: float, seed: int) -> dict[tuple[str, str], BerSweep]:
    """By rule and case. All meet the same channels, so their differences are sharper than each."""
    sweeps = {}
    for rule in RULES:
        # Standard OFDM has half the noise at one Eb/N0, so the paper gives it half the help.
        known = 8 if rule == "standard" else 16
        wf = Waveform.preset("paper", rule=rule, preamble_symbols=known, pilots=known)
        for name, case in CASES.items():
            link = LinkSetup(wf, case["imbalance"], case["csi"], case["cpe"], receiver="paper")
            sweeps[rule, name] = BerSweep(
                link, _EBN0_DB, "mixed", channels, precision=precision, seed=seed
            )
    return sweeps
