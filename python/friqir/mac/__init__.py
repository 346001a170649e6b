# SPDX-License-Identifier: GPL-3.0-or-later
"""Two ends that talk: selective-repeat ARQ and rate adaptation, on packets.

Nothing here reads a clock. Each call is given the time, in seconds.
"""

from .arq import Arq
from .rate_adapter import RateAdapter
from .rate_selector import RateSelector
from .schemes import Scheme, schemes_of, threshold_db

__all__ = ["Arq", "RateAdapter", "RateSelector", "Scheme", "schemes_of", "threshold_db"]
