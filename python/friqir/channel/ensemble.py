# SPDX-License-Identifier: GPL-3.0-or-later
"""A numbered, repeatable supply of channels."""

import hashlib
import os
from typing import NamedTuple

import numpy as np

from .. import checks
from ..arrays import Array
from ..stored_arrays import SUFFIXES
from ..waveform import Waveform
from .channel_files import load_responses
from .cluster_model import cluster_taps

MODELS = ("awgn", "los", "nlos", "mixed")
_PAPERS_MAX_VELOCITY = 60.0


class Channel(NamedTuple):
    """An impulse response of unit energy, and a range rate in m/s: what `Multipath` takes."""

    taps: Array
    velocity: float


class Ensemble:
    """Channel number n depends on n and the seed alone.

    Args:
        channel: `awgn`; `los` or `nlos` for the cluster model; `mixed` for those two in turn; or
            a .npy or .mat file of impulse responses, which are used in order and then again.
        max_velocity: range rates are uniform up to this, either way. `None` is the paper's
            60 m/s, and rest for `awgn`.
    """

    def __init__(
        self,
        wf: Waveform,
        channel: str | os.PathLike[str] = "mixed",
        max_velocity: float | None = None,
        seed: int = 0,
    ) -> None:
        self._wf = checks.instance("wf", wf, Waveform)
        self._seed = checks.seed(seed)
        self._name = str(channel)
        self._stored: Array | None = None
        if self._name not in MODELS:
            if not any(suffix in self._name.lower() for suffix in SUFFIXES):
                allowed = f"one of {', '.join(MODELS)}, or a .npy or .mat file"
                raise checks.refusal("channel", channel, allowed)
            self._stored = load_responses(self._name, max(wf.subcarriers, wf.cp_len + 1))
        if max_velocity is None:
            max_velocity = 0 if self._name == "awgn" else _PAPERS_MAX_VELOCITY
        self.max_velocity = checks.real("max_velocity", max_velocity, 0, 1e8)
        self[0]  # so that a sample rate that the model cannot have is refused here

    def __getitem__(self, index: int) -> Channel:
        rng = np.random.default_rng([self._seed, index, 0])
        velocity = self.max_velocity * rng.uniform(-1, 1)
        if self._stored is not None:
            taps = np.array(self._stored[index % len(self._stored)], complex)
            parts = taps.view(float)  # as complex division overflows for the tiniest
            parts /= np.abs(taps).max()  # first, so that the energy cannot overflow
            return Channel(taps / np.linalg.norm(taps), velocity)
        if self._name == "awgn":
            return Channel(np.ones(1, complex), velocity)
        environment = ("los", "nlos")[index % 2] if self._name == "mixed" else self._name
        return Channel(cluster_taps(environment, rng, self._wf.sample_rate), velocity)

    def identity(self) -> str:
        """The model's name, or a digest of the file's responses, which outlasts a renaming."""
        if self._stored is None:
            return self._name
        digest = hashlib.sha256()
        for row in self._stored:
            digest.update(np.array(row, "<c16").tobytes())
        return f"{len(self._stored)} responses, sha256 {digest.hexdigest()[:16]}"
