# SPDX-License-Identifier: GPL-3.0-or-later
"""Setting up USRPs, and finding the virtual radio."""

from .tuning import check_rate, tune
from .virtual import enable_virtual_radio

__all__ = ["check_rate", "enable_virtual_radio", "tune"]
