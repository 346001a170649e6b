# SPDX-License-Identifier: GPL-3.0-or-later
"""Tuning a radio as the design rules need it, and checking what it did."""

import math
import time
from collections.abc import Sequence
from typing import Any

from .. import checks
from ..errors import InputError
from ..waveform import Waveform
from .frontends import Frontend, UhdFrontend, frontend_of

# For each sensor: the seconds that it gets, and the likely cause if they are not enough.
_LOCKS = {
    "lo_locked": (1, "the oscillator cannot hold this carrier_freq, or has no reference"),
    "ref_locked": (5, "check the reference's cable and level, or choose another clock_source"),
}


def warn(message: str) -> None:
    from gnuradio import gr

    gr.logger("friqir radio").warn(message)


def check_rate(wf: Waveform, actual: float) -> None:
    """Drivers take the nearest rate that they have, which would scale every range and time."""
    if not abs(actual - wf.sample_rate) <= 1e-6 * wf.sample_rate:
        raise InputError(
            f"the radio runs at {actual:.12g} samples a second, not {wf.sample_rate:.12g}: "
            "give the waveform that sample_rate, or the device another master_clock_rate"
        )


def set_rate(wf: Waveform, frontends: Sequence[Frontend]) -> float:
    """Returns the actual rate."""
    for frontend in frontends:
        frontend.set_sample_rate(wf.sample_rate)
    for frontend in frontends:  # only now, as setting one rate may change the other
        check_rate(wf, frontend.sample_rate())
    return frontends[-1].sample_rate()


def set_carrier(wf: Waveform, frontends: Sequence[Frontend], name: str = "carrier_freq") -> float:
    """Returns the actual frequency, once the oscillators have locked. `name` is for messages."""
    actual = [frontend.tune(wf.carrier_freq) for frontend in frontends]
    farthest = max(actual, key=lambda frequency: abs(frequency - wf.carrier_freq))
    missed = f"the radio tuned to {farthest:.12g} Hz, not {wf.carrier_freq:.12g}"
    if not math.isclose(farthest, wf.carrier_freq, rel_tol=1e-3):
        raise InputError(f"{missed}: choose a {name} within its range")
    # A difference would pass for Doppler, so it must stay well inside one velocity cell. Soapy
    # blocks carry only links, whose receiver corrects it.
    may_sense = all(isinstance(frontend, UhdFrontend) for frontend in frontends)
    if may_sense and abs(actual[0] - actual[-1]) > 0.1 / wf.burst_time:
        raise InputError(
            f"transmitter and receiver tuned to {actual[0]:.12g} and {actual[-1]:.12g} Hz: "
            "choose a carrier_freq that both can reach"
        )
    if not math.isclose(farthest, wf.carrier_freq, rel_tol=1e-6):
        warn(missed)
    for frontend in frontends:
        wait_for_lock(frontend, "lo_locked")
    return actual[0]


def wait_for_lock(frontend: Frontend, sensor: str) -> None:
    """Returns at once if the radio has no such sensor."""
    patience, cause = _LOCKS[sensor]
    deadline = time.monotonic() + patience
    while frontend.sensor(sensor) is False and time.monotonic() < deadline:
        time.sleep(0.005)
    if frontend.sensor(sensor) is not False:
        return
    if isinstance(frontend, UhdFrontend):
        raise InputError(f"the radio's {sensor} was still false after {patience} s: {cause}")
    warn(f"{sensor} is not confirmed: gr-soapy cannot read every driver's sensors. Or else {cause}")


def tune(wf: Waveform, *usrps: Any) -> float:
    """Sets a `uhd.usrp_sink`, a `uhd.usrp_source` or both to the waveform's rate and carrier.

    There is no LO offset, which would move each subcarrier's image off its mirror. Returns the
    actual frequency. Raises `InputError` if the rate or the frequency cannot be had, or if the
    blocks' oscillators differ or do not lock.
    """
    checks.instance("wf", wf, Waveform)
    checks.integer("the number of USRP blocks", len(usrps), 1, 2)
    frontends = [frontend_of("a USRP block", usrp) for usrp in usrps]
    set_rate(wf, frontends)
    return set_carrier(wf, frontends)
