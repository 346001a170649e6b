# SPDX-License-Identifier: GPL-3.0-or-later
"""What happens to a signal: IQ imbalance, multipath, noise and radar targets."""

from .imbalance import Imbalance
from .multipath import Multipath, Noise
from .targets import PAPER_SCENE, Scene, Target

__all__ = ["PAPER_SCENE", "Imbalance", "Multipath", "Noise", "Scene", "Target"]
