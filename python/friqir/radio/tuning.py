# SPDX-License-Identifier: GPL-3.0-or-later
"""Tuning a radio as the design rules need it, and checking what it did."""

import math
from typing import Any

from .. import checks
from ..errors import InputError
from ..waveform import Waveform


def check_rate(wf: Waveform, actual: float) -> None:
    """Drivers take the nearest rate that they have, which would scale every range and time."""
    if not math.isclose(actual, wf.sample_rate, rel_tol=1e-9):
        raise InputError(
            f"the radio runs at {actual:.12g} samples a second, not {wf.sample_rate:.12g}: "
            "give the waveform that sample_rate, or the device another master_clock_rate"
        )


def tune(wf: Waveform, *usrps: Any) -> float:
    """Sets a `uhd.usrp_sink`, a `uhd.usrp_source` or both to the waveform's rate and carrier.

    There is no LO offset, which would move each subcarrier's image off its mirror. Returns the
    actual frequency. Raises `InputError` if the rate or the frequency cannot be had, or if the
    blocks' oscillators differ.
    """
    from gnuradio import uhd

    checks.instance("wf", wf, Waveform)
    checks.integer("the number of USRP blocks", len(usrps), 1, 2)
    for usrp in usrps:
        usrp.set_samp_rate(wf.sample_rate)
    for usrp in usrps:  # only now, as setting one rate may change the other
        check_rate(wf, usrp.get_samp_rate())

    manual = uhd.tune_request.POLICY_MANUAL
    request = uhd.tune_request(wf.carrier_freq, dsp_freq=0, dsp_freq_policy=manual)
    actual = [float(usrp.set_center_freq(request, 0).actual_rf_freq) for usrp in usrps]
    if not math.isclose(actual[0], wf.carrier_freq, rel_tol=1e-3):
        raise InputError(
            f"the radio tuned to {actual[0]:.12g} Hz, not {wf.carrier_freq:.12g}: "
            "give the waveform a carrier_freq within its range"
        )
    # A difference would pass for Doppler, so it must stay well inside one velocity cell.
    if abs(actual[0] - actual[-1]) > 0.1 / wf.burst_time:
        raise InputError(
            f"transmitter and receiver tuned to {actual[0]:.12g} and {actual[-1]:.12g} Hz: "
            "choose a carrier_freq that both can reach"
        )
    return actual[0]
