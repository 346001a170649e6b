# SPDX-License-Identifier: GPL-3.0-or-later
"""Radios: their figures, planning for them, setting them up, and finding the virtual one."""

from .device_args import with_usb_buffers
from .frontends import read_back
from .impairments import impairments_of
from .models import RADIOS, Radio
from .options import RadioOptions
from .planning import BudgetInputs, Plan, plan, plan_waveform
from .setup import RadioSetup
from .tuning import check_rate, tune
from .virtual import enable_virtual_radio

__all__ = [
    "RADIOS",
    "BudgetInputs",
    "Plan",
    "Radio",
    "RadioOptions",
    "RadioSetup",
    "check_rate",
    "enable_virtual_radio",
    "impairments_of",
    "plan",
    "plan_waveform",
    "read_back",
    "tune",
    "with_usb_buffers",
]
