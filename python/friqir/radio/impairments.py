# SPDX-License-Identifier: GPL-3.0-or-later
"""A radio's faults from the table, for arrays and blocks."""

from typing import Any

import numpy as np

from .. import _kernels, checks
from ..channel import Imbalance, Impairments
from ..channel.front_end import MOST_CHANNELS
from ..waveform import Waveform
from .models import RADIOS


def impairments_of(
    wf: Waveform, model: str, side: str, channels: int = 1, seed: int = 0
) -> Impairments:
    """Those of the virtual radio's model at its reference gains, for `side` `tx` or `rx`.

    Each channel has its own image. Each but the first also has its own phase, and a gain that is
    off by 0.5 to 1.5 dB. A figure that no source gives is the B210's.
    """
    checks.instance("wf", wf, Waveform)
    radio = RADIOS[checks.choice("model", model, RADIOS)]
    transmits = checks.choice("side", side, ("tx", "rx")) == "tx"
    channels = checks.integer("channels", channels, 1, MOST_CHANNELS)

    def figure(name: str) -> Any:
        own = getattr(radio, name)
        return getattr(RADIOS["b210"], name) if own is None else own

    draws = np.random.default_rng([checks.seed(seed), transmits, 1]).random((channels, 3))
    gain_phasors, image_phasors = np.exp(2j * np.pi * draws[:, :2].T)
    gains_db = np.array([_kernels.gain_mismatch_db(draw) for draw in draws[:, 2]])
    gains = 10 ** (gains_db / 20) * gain_phasors
    gains[0] = 1
    images = 10 ** (figure(f"{side}_image_db") / 20) * image_phasors
    noise_figure_db = figure("noise_figure_db")(wf.carrier_freq)
    noise_db = _kernels.receiver_noise_db(
        noise_figure_db, wf.sample_rate, figure("rx_full_scale_dbm"), radio.adc_bits
    )
    more_dc_db = 0 if transmits or radio.dc_removal else _kernels.DC_REMOVAL_DB
    return Impairments(
        imbalance=[Imbalance(*pair) for pair in zip(gains, gains * images, strict=True)],
        dc_db=figure(f"{side}_dc_db") + more_dc_db,
        phase_noise_deg=figure("phase_noise_deg")(wf.carrier_freq),
        flicker_corner_hz=figure("flicker_corner_hz"),
        loop_bandwidth_hz=figure("loop_bandwidth_hz"),
        saturation_db=figure("saturation_db") if transmits else None,
        noise_db=None if transmits else noise_db,
        bits=radio.dac_bits if transmits else radio.adc_bits,
    )
