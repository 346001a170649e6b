# SPDX-License-Identifier: GPL-3.0-or-later
"""A waveform, with all that can be said of it before it is sent."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from ... import checks
from ...link.framing.burst_format import BurstFormat, can_carry_packets
from ...radar import MapSpec
from ...radar.windows import Window
from ...waveform import Waveform
from ..models import Radio
from . import limits
from .ambiguity import Ambiguity, ambiguity
from .budget import BudgetInputs, LinkBudget, borrowed_figures, link_budget
from .design import MOST_DOPPLER, USUAL_RATE, occupied_band, plan_waveform
from .resolution import Resolution, resolutions


@dataclass(frozen=True)
class Plan:
    """Units are SI, unless a name says otherwise.

    Attributes:
        monostatic: whether the radio can send timed bursts and receive their echoes.
        flags: those that give any command this waveform.
        burst_bytes, data_rate_bps: the payload of one burst, and of bursts back to back.
        warnings: what the plan assumes, and where it falls short.
    """

    radio: str
    max_range_m: float
    max_speed_mps: float
    monostatic: bool
    waveform: Waveform
    flags: str
    bandwidth_hz: float
    burst_time_s: float
    window: Window
    range_resolution_m: Resolution
    velocity_resolution_mps: Resolution
    ambiguity: Ambiguity
    burst_bytes: int
    data_rate_bps: float
    budget: LinkBudget
    warnings: tuple[str, ...] = ()


def plan(
    max_range: float,
    max_speed: float,
    carrier_freq: float,
    radio: str | Radio | None = "b210",
    range_resolution: float | None = None,
    velocity_resolution: float | None = None,
    window: Window = "chebyshev",
    budget: BudgetInputs | None = None,
    **fields: Any,
) -> Plan:
    """The waveform of `plan_waveform`, and what its maps will show under that `window`."""
    inputs = checks.instance("budget", BudgetInputs() if budget is None else budget, BudgetInputs)
    model, cells = limits.radio_named(radio), (range_resolution, velocity_resolution)
    wf = plan_waveform(max_range, max_speed, carrier_freq, model, *cells, **fields)
    spec, max_range, max_speed = MapSpec(wf, window), float(max_range), float(max_speed)
    along, down = resolutions(spec)
    capacity = BurstFormat(wf).capacity if can_carry_packets(wf) else 0
    result = Plan(
        radio=model.name if model else limits.ANY_RADIO,
        max_range_m=max_range,
        max_speed_mps=max_speed,
        monostatic=model is None or (model.full_duplex and model.timed_bursts),
        waveform=wf,
        flags=_flags(wf),
        bandwidth_hz=occupied_band(wf),
        burst_time_s=wf.burst_time,
        window=spec.window,
        range_resolution_m=along,
        velocity_resolution_mps=down,
        ambiguity=ambiguity(wf, max_range, max_speed),
        burst_bytes=capacity,
        data_rate_bps=8 * capacity / wf.burst_time,
        budget=link_budget(spec, max_range, model, inputs),
    )
    warnings = *_of_the_radio(wf, model, inputs), *_shortfalls(result, *cells)
    return replace(result, warnings=warnings)


def _flags(wf: Waveform) -> str:
    """The carrier is always among them, as `friqir radio` does not transmit without it."""
    usual = Waveform.preset("usrp").as_dict() | {"carrier_freq": None}
    changes = {name: value for name, value in wf.as_dict().items() if value != usual[name]}
    words = (f"--{name.replace('_', '-')} {_word(value)}" for name, value in changes.items())
    return " ".join(["--preset usrp", *words])


def _word(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    for suffix, exponent in ("G", 9), ("M", 6), ("k", 3):
        if isinstance(value, float) and value >= 10**exponent:
            digits = f"{value / 10**exponent:f}".rstrip("0").rstrip(".")
            if float(f"{digits}e{exponent}") == value:
                return digits + suffix
    return str(value)


def _of_the_radio(wf: Waveform, radio: Radio | None, inputs: BudgetInputs) -> Iterator[str]:
    if radio and not (radio.full_duplex and radio.timed_bursts):
        lack = "has no timed bursts" if radio.full_duplex else "is half duplex"
        yield (
            f"the {radio.name} {lack}, so it cannot be a monostatic radar. It can carry the data "
            "link; the radar's figures hold only with a radio that can"
        )
    if clock := limits.master_clock_for(radio, wf.sample_rate):
        yield f"this rate needs master_clock_rate={clock:.10g} among the device's arguments"
    if radio and wf.sample_rate > USUAL_RATE:
        yield "at over 20 MS/s, check that the host and its link to the radio keep up"
    if borrowed := borrowed_figures(radio, inputs):
        yield f"for want of a source, these figures are the b210's: {', '.join(borrowed)}"


def _shortfalls(
    result: Plan, range_resolution: float | None, velocity_resolution: float | None
) -> Iterator[str]:
    wf, bounds, budget = result.waveform, result.ambiguity, result.budget
    reach, speed = result.max_range_m, result.max_speed_mps
    ghost_free = bounds.unambiguous_velocity_mps / (2 if wf.rule == "friqir" else 1)
    findings = {
        f"the prefix holds echoes only up to {bounds.prefix_range_m:.4g} m": (
            reach > bounds.prefix_range_m
        ),
        f"ranges wrap at {wf.max_range:.4g} m": reach >= wf.max_range,
        f"speeds over {ghost_free:.4g} m/s are ambiguous": speed > ghost_free,
        f"at the top speed, intercarrier interference is {bounds.ici_db:.1f} dB": (
            bounds.doppler_subcarriers > MOST_DOPPLER
        ),
        "at the top speed an object crosses range cells within a burst, and its peak smears": (
            bounds.range_migration_m > wf.range_resolution
        ),
        "the given fields make the range cell larger than range_resolution": (
            wf.range_resolution > (range_resolution or wf.range_resolution)
        ),
        "the given fields make the velocity cell larger than velocity_resolution": (
            wf.velocity_resolution > (velocity_resolution or wf.velocity_resolution)
        ),
        "the cross-talk's main lobe covers every range: take a finer range_resolution or window": (
            result.range_resolution_m.main_lobe_width / 2 > reach
        ),
        "the main lobe of what stands still covers every speed: take a finer velocity_resolution": (
            0 < speed < result.velocity_resolution_mps.main_lobe_width / 2
        ),
        "a burst is too small to carry a packet": not result.burst_bytes,
    }
    yield from (finding for finding, holds in findings.items() if holds)
    if budget.detection_range_m < reach:
        yield f"noise hides the object beyond {budget.detection_range_m:.4g} m"
    elif budget.detection_range_with_leakage_m < reach:
        hidden_from = budget.detection_range_with_leakage_m
        yield f"without leakage cancellation, the object is hidden beyond {hidden_from:.4g} m"
