# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's figures that need no Monte Carlo: filters, maps and effective impulse responses."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ..arrays import Array, Complex
from ..channel import PAPER_SCENE, Ensemble, Multipath, Scene, Target
from ..channel.branch_filters import exact_responses
from ..link import map_bits
from ..radar import Cpi, RadarProcessor, RadarSettings
from ..waveform import Waveform, layout_of, modulate
from .radios import Radios

_AVERAGED_CHANNELS = 600


def random_grid(wf: Waveform, rng: np.random.Generator) -> Complex:
    layout = layout_of(wf)
    return layout.map(map_bits(rng.integers(2, size=2 * layout.data_per_burst), "qpsk"))


def filter_mismatch() -> dict[str, Array]:
    """By subcarrier, the amplitude and phase mismatch of the paper's filters and of our taps."""
    k = np.arange(-256, 256)
    alpha, beta = replace(Radios.named("paper").rx, alpha=1, beta=0).response(k / 512)
    columns: dict[str, Array] = {"subcarrier": k}
    for name, (i, q) in ("exact", exact_responses(k / 512)), ("taps", (alpha + beta, alpha - beta)):
        columns[f"amplitude_{name}"] = (abs(i) - abs(q)) / (abs(i) + abs(q))
        columns[f"phase_deg_{name}"] = np.angle(i / q, deg=True) / 2
    return columns


def paper_map(
    rule: str,
    imbalance: str = "paper",
    targets: Iterable[Target] = PAPER_SCENE,
    remove_ridges: bool = False,
    seed: int = 0,
) -> Array:
    """With no noise and no inter-carrier interference, and scaled to a peak of 1."""
    wf, radios = Waveform(rule=rule), Radios.named(imbalance)
    grid = random_grid(wf, np.random.default_rng(seed))
    echo = Scene(wf, targets, ici=False).echo(radios.tx.apply(modulate(wf, grid)))
    received = radios.receive(wf, echo[: wf.burst_len])
    radar = RadarProcessor(wf, RadarSettings(remove_ridges=remove_ridges))
    power = radar(Cpi(received, grid), until="map").power
    return power / power.max()


def effective_profiles(rule: str, seed: int = 0) -> dict[str, Array]:
    """The mean power of each tap of IDFT(received / sent) on an even and an odd data symbol."""
    wf, paper = Waveform(rule=rule, symbols=4, preamble_symbols=2), Radios.named("paper")
    flat = Radios(paper.tx, replace(paper.rx, i_taps=(), q_taps=(), delay=0))
    cases = {"balanced": Radios.named("none"), "flat": flat, "selective": paper}
    profiles = {name: np.zeros((2, wf.subcarriers)) for name in cases}
    channels, rng = Ensemble(wf, "mixed", seed=seed), np.random.default_rng(seed)
    for index in range(_AVERAGED_CHANNELS):
        grid, taps = random_grid(wf, rng), channels[index].taps
        for name, radios in cases.items():
            arriving = Multipath(wf, taps).process(radios.tx.apply(modulate(wf, grid)))
            response = (radios.receive(wf, arriving) / grid)[2:]
            profiles[name] += np.abs(np.fft.ifft(np.fft.ifftshift(response, axes=1))) ** 2
    return {name: profile / _AVERAGED_CHANNELS for name, profile in profiles.items()}
