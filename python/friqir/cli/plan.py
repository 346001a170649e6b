# SPDX-License-Identifier: GPL-3.0-or-later
"""Choose a waveform for a range, a speed, a carrier and a radio, and say what it will see.

It gives the flags for the other commands, the resolutions, the ambiguities, the data rate and a
link budget. Waveform flags that are given are taken as they are, and the rest is chosen to fit.
"""

import argparse
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

from ..radar.windows import WINDOWS
from ..radio import RADIOS, BudgetInputs, Plan, plan
from ..radio.planning.budget import DETECTION_PROBABILITY
from ..radio.planning.limits import ANY_RADIO, radio_named
from ..radio.planning.resolution import Resolution
from ..waveform import Waveform
from ..waveform.parameters import PRESETS, RULE_NAMES
from ._command import Report, number
from ._options import add_field_flags, given_fields

_ISM_CARRIERS = 5.8e9, 2.45e9  # the default is the first that the radio reaches


def _in(unit: str) -> Callable[[str], float]:
    """A `number` that may end in this unit."""

    def quantity(text: str) -> float:
        try:
            return number(text.removesuffix(unit))
        except argparse.ArgumentTypeError:
            raise argparse.ArgumentTypeError(f"{text!r} must be a number in {unit}") from None

    return quantity


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    metres: dict[str, Any] = {"type": _in("m"), "metavar": "M"}
    speed: dict[str, Any] = {"type": _in("m/s"), "metavar": "M_PER_S"}
    add("--range", "--max-range", default=100, help="of the farthest object (100)", **metres)
    speeds = "--speed", "--max-speed", "--velocity", "--max-velocity"
    add(*speeds, default=10, help="of the fastest object (10)", **speed)
    carriers = "--carrier", "--frequency", "--freq"
    about = "the same as --carrier-freq (5.8G, or 2.45G for a radio that ends below)"
    add(*carriers, dest="carrier_freq", type=number, metavar="HZ", help=about)
    about = f"{', '.join(RADIOS)}, or {ANY_RADIO} for one with no limits (b210)"
    add("--radio", "--model", default="b210", metavar="NAME", help=about)
    add("--range-resolution", help="the largest range cell that will do", **metres)
    add("--velocity-resolution", "--speed-resolution", help="the same for velocity", **speed)
    add("--window", default="chebyshev", metavar="NAME", help=f"{', '.join(WINDOWS)} (chebyshev)")

    add = parser.add_argument_group("link budget").add_argument
    add("--rcs", type=_in("m2"), metavar="M2", help="the object's radar cross-section (1)")
    for flag, unit, about in (
        ("antenna-gain", "dBi", "of each antenna (10)"),
        ("tx-antenna-gain", "dBi", "of that one alone"),
        ("rx-antenna-gain", "dBi", "of that one alone"),
        ("isolation", "dB", "by which the cross-talk is under the sent power (40)"),
        ("tx-power", "dBm", "the mean into the antenna (the radio's at its highest gain)"),
        ("noise-figure", "dB", "(the radio's)"),
        ("phase-noise", "deg", "the RMS of each oscillator (the radio's)"),
    ):
        with_unit = f"--{flag}-{unit.lower().removesuffix('i')}"
        add(with_unit, f"--{flag}", type=_in(unit), metavar=unit.upper(), help=about)
    add("--false-alarm", type=number, metavar="N", help="for each cell (1e-6)")

    group = parser.add_argument_group("waveform", "fields that are not to be chosen")
    group.add_argument("--preset", metavar="NAME", help=f"all of one of {', '.join(PRESETS)}")
    add_field_flags(group, Waveform)


def _si(value: float, unit: str) -> str:
    for prefix, size in ("G", 1e9), ("M", 1e6), ("k", 1e3), ("", 1), ("m", 1e-3):
        if value >= size:
            return f"{value / size:.4g} {prefix}{unit}"
    return f"{value * 1e6:.4g} u{unit}" if value else f"0 {unit}"


def _widths(along: Resolution, unit: str) -> str:
    return (
        f"cell {along.cell:.3g} {unit}; main lobe {along.half_power_width:.3g} {unit} at -3 dB, "
        f"{along.main_lobe_width:.3g} {unit} between nulls; sidelobes {along.sidelobe_db:.0f} dB"
    )


def _sections(it: Plan) -> dict[str, dict[str, str]]:
    wf, bounds, budget, given = it.waveform, it.ambiguity, it.budget, it.budget.inputs
    reach, speed = f"{it.max_range_m:g} m", f"{it.max_speed_mps:g} m/s"
    ghosts = (f"{one.range_m:.4g} m, {one.velocity_mps:.4g} m/s" for one in bounds.ghosts)
    ici = f", for intercarrier interference of {bounds.ici_db:.1f} dB" if it.max_speed_mps else ""
    losses = f"{budget.window_loss_db:.1f} for the window, {budget.modulation_loss_db:.1f}"
    return {
        f"Waveform for {reach} and {speed} at {_si(wf.carrier_freq, 'Hz')}, radio {it.radio}": {
            "flags": it.flags,
            "sample rate": f"{_si(wf.sample_rate, 'S/s')}, filling {_si(it.bandwidth_hz, 'Hz')}",
            "symbol": f"{wf.subcarriers} subcarriers and a prefix of {wf.cp_len}",
            "burst": f"{wf.symbols} symbols, {_si(it.burst_time_s, 's')}",
            "data rate": f"{_si(it.data_rate_bps, 'bit/s')}, or {it.burst_bytes} bytes a burst, "
            f"with {RULE_NAMES[wf.rule]} and {wf.modulation} {wf.code_rate}",
        },
        f"Resolution under the {it.window} window": {
            "range": _widths(it.range_resolution_m, "m"),
            "velocity": _widths(it.velocity_resolution_mps, "m/s"),
        },
        f"Ambiguities, and an object at {reach} and {speed}": {
            "range": f"unambiguous to {bounds.unambiguous_range_m:.0f} m, "
            f"within the prefix to {bounds.prefix_range_m:.0f} m",
            "velocity": f"unambiguous to {bounds.unambiguous_velocity_mps:.1f} m/s each way",
            "its ghosts": "; ".join(ghosts),
            "its Doppler": f"{bounds.doppler_subcarriers:.2g} of a subcarrier{ici}",
        },
        f"Link budget for an RCS of {given.rcs:g} m2 at {reach}": {
            "sent": f"{given.tx_power_dbm:.1f} dBm, "
            f"with antennas of {given.tx_antenna_gain_db:g} and {given.rx_antenna_gain_db:g} dBi",
            "echo": f"{budget.echo_dbm:.1f} dBm",
            "noise": f"{budget.noise_dbm:.1f} dBm, "
            f"with a noise figure of {given.noise_figure_db:.1f} dB",
            "processing gain": f"{budget.processing_gain_db:.1f} dB, "
            f"less {losses} for the modulation",
            "SNR in the map": f"{budget.snr_db:.1f} dB, "
            f"over a floor of {budget.noise_floor_dbm:.1f} dBm",
            "detected to": f"{budget.detection_range_m:.1f} m, where it has the "
            f"{budget.required_snr_db:.1f} dB for {DETECTION_PROBABILITY:.0%} of maps",
        },
        "The same without leakage cancellation": {
            "cross-talk": f"{budget.leakage_dbm:.1f} dBm, with {given.isolation_db:g} dB of "
            f"isolation and {given.phase_noise_deg:.2f} degrees of phase noise a side",
            "its floor": f"{budget.leakage_floor_dbm:.1f} dBm, "
            f"and {budget.leakage_ridge_dbm:.1f} dBm at its own range",
            "SNR in the map": f"{budget.snr_with_leakage_db:.1f} dB",
            "detected to": f"{budget.detection_range_with_leakage_m:.1f} m",
        },
    }


def _text(result: Plan) -> str:
    paragraphs = [
        "\n".join([title, *(f"  {label:16} {value}" for label, value in rows.items())])
        for title, rows in _sections(result).items()
    ]
    warnings = "\n".join(f"Note: {warning}." for warning in result.warnings)
    return "\n\n".join(filter(None, [*paragraphs, warnings]))


def run(arguments: argparse.Namespace) -> Report:
    fields = given_fields(Waveform, arguments)
    if arguments.preset is not None:
        fields = Waveform.preset(arguments.preset, **fields).as_dict()
    radio = radio_named(arguments.radio)
    usual = next(hz for hz in _ISM_CARRIERS if radio is None or hz <= radio.frequency_hz.high)
    inputs = given_fields(BudgetInputs, arguments)
    if (gain := arguments.antenna_gain_db) is not None:
        inputs = {"tx_antenna_gain_db": gain, "rx_antenna_gain_db": gain} | inputs
    result = plan(
        arguments.range,
        arguments.speed,
        fields.pop("carrier_freq", usual),
        radio,
        arguments.range_resolution,
        arguments.velocity_resolution,
        arguments.window,
        BudgetInputs(**inputs),
        **fields,
    )
    return Report(asdict(result), _text(result))
