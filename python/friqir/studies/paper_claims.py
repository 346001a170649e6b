# SPDX-License-Identifier: GPL-3.0-or-later
"""Each claim of the paper beside what we measure."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array, decibels
from ..channel import PAPER_SCENE, Target
from ..channel.cluster_model import cluster_paths
from ..radar import MapAxes, floor_db
from ..waveform import Waveform
from ..waveform.parameters import RULE_NAMES, RULES
from .paper_signals import paper_map
from .papr import PaprCurve
from .statistics import BerPoint, ebn0_for

TARGET_BER = 1e-4
DROPPED_TAPS = (256, 412)
_LOSSES = {  # by case: the case that it is set against, the cause, and the paper's word by rule
    "imbalance": ("balanced", "imbalance", "severe", "about 1.5 dB", "about 2 dB"),
    "channel-estimated": ("imbalance", "estimating the channel", "severe", "small", "small"),
    "phase-estimated": ("imbalance", "estimating the phase", "no figure", "as FRIQIR", "as IQIR"),
}

Curves = Mapping[tuple[str, str], Sequence[BerPoint]]


class Claim(NamedTuple):
    """`values` are the numbers in `ours`, with None for one that the run did not reach."""

    id: str
    claim: str
    paper: str
    ours: str
    values: list[float | None]


def _claim(name: str, claim: str, paper: str, form: str, *values: float | None) -> Claim:
    ours = "not reached" if None in values else form.format(*values)
    return Claim(name, claim, paper, ours, list(values))


def _minus(first: float | None, second: float | None) -> float | None:
    return None if first is None or second is None else first - second


def papr_claims(curves: Mapping[str, PaprCurve]) -> list[Claim]:
    claims = []
    for rule in "standard", "iqir":
        claim = f"FRIQIR's PAPR at probability 1e-3, over that of {RULE_NAMES[rule]}"
        excess = _minus(curves["friqir"].level_at(1e-3), curves[rule].level_at(1e-3))
        claims.append(_claim(f"papr_over_{rule}", claim, "about 2.4 dB", "{:.2f} dB", excess))
    return claims


def _ghosts(rule: str, seed: int) -> Claim:
    wf, target = Waveform(), PAPER_SCENE[1]
    power = paper_map(rule, targets=[target], remove_ridges=True, seed=seed)
    ghosts = [peak for peak in MapAxes(wf).peaks(power, -60) if peak.power_db < 0]
    alike = sum(abs(g.velocity_mps - target.velocity_mps) < wf.velocity_resolution for g in ghosts)
    claim = f"Ghosts of one object under {RULE_NAMES[rule]}, and how many have its velocity"
    paper = "3, and 1" if rule == "iqir" else "3, and 0"
    return _claim(f"ghosts_{rule}", claim, paper, "{}, and {}", len(ghosts), alike)


def _ridge_db(target: Target, remove_ridges: bool, seed: int) -> float:
    power = paper_map("friqir", targets=[target], remove_ridges=remove_ridges, seed=seed)
    return float(decibels(np.median(power, axis=1).max()))


def radar_claims(floors: Mapping[str, Array], seed: int) -> list[Claim]:
    """`floors` has each rule's map of the paper's scene."""
    standard, *robust = (floor_db(floors[rule]) for rule in ("standard", "iqir", "friqir"))
    ridges = [_ridge_db(target, False, seed) for target in PAPER_SCENE[:2]]
    removed = [_ridge_db(target, True, seed) for target in PAPER_SCENE[:2]]
    one, both = "{:.0f} dB", "{:.0f} and {:.0f} dB"
    of_ridges = "FRIQIR's ridges, of the cross-talk and of a moving object"
    return [
        _claim("floor_standard", "The floor of standard OFDM's map", "raised", one, standard),
        _claim("floor_robust", "That of IQIR's and FRIQIR's", "not raised", both, *robust),
        _ghosts("iqir", seed),
        _ghosts("friqir", seed),
        _claim("ridge", of_ridges, "about -60 dB", both, *ridges),
        _claim("ridge_removed", "Those after median removal", "gone", both, *removed),
    ]


def channel_claims(profiles: Mapping[str, Mapping[str, Array]], seed: int) -> list[Claim]:
    rng = np.random.default_rng(seed)
    paths = [cluster_paths(environment, rng) for environment in ("los", "nlos") * 1000]
    late = np.mean([np.sum(np.abs(gains[delays >= 256e-9]) ** 2) for delays, gains in paths])
    iqir, friqir = (profiles[rule]["selective"] for rule in ("iqir", "friqir"))
    dropped = [float(100 * p[:, slice(*DROPPED_TAPS)].sum() / p.sum()) for p in (iqir, friqir)]
    even, odd = decibels(friqir.sum(axis=1))
    of_late = "A channel's energy after 256 taps"
    of_dropped = "Energy in taps 257 to 412, under IQIR and under FRIQIR"
    of_even = "FRIQIR's even channel over its odd one"
    return [
        _claim("late_energy", of_late, "negligible", "{:.1f}%", 100 * float(late)),
        _claim("dropped_taps", of_dropped, "channel, and none", "{:.1f}% and {:.2f}%", *dropped),
        _claim("even_odd", of_even, "they differ", "{:.1f} dB", float(even - odd)),
    ]


def needed_ebn0(curves: Curves) -> dict[str, dict[str, list[float | None]]]:
    """By case and rule: the Eb/N0 for `TARGET_BER`, and the two ends of its 95% interval."""
    table: dict[str, dict[str, list[float | None]]] = {}
    for (rule, case), points in curves.items():
        columns = "ber", "ber_low", "ber_high"
        table.setdefault(case, {})[rule] = [ebn0_for(points, TARGET_BER, c) for c in columns]
    return table


def ber_claims(curves: Curves) -> list[Claim]:
    needed = {key: ebn0_for(points, TARGET_BER) for key, points in curves.items()}
    gap = _minus(needed["friqir", "balanced"], needed["iqir", "balanced"])
    about = "FRIQIR against IQIR with no imbalance"
    claims = [_claim("balanced_gap", about, "equal", "{:+.2f} dB", gap)]
    for case, (against, cause, *papers) in _LOSSES.items():
        for rule, paper in zip(RULES, papers, strict=True):
            loss = _minus(needed[rule, case], needed[rule, against])
            about = f"{RULE_NAMES[rule]}: loss to {cause}"
            claim = _claim(f"loss_{case}_{rule}", about, paper, "{:.2f} dB", loss)
            last = curves[rule, case][-1]
            if last.ber > TARGET_BER:
                claim = claim._replace(ours=f"BER still {last.ber:.1e} at {last.ebn0_db:g} dB")
            claims.append(claim)
    return claims
