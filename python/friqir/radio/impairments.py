# SPDX-License-Identifier: GPL-3.0-or-later
"""A radio's faults from the table, for arrays and blocks."""

import math
from typing import Any

import numpy as np

from .. import checks
from ..channel import Imbalance, Impairments
from ..channel.front_end import MOST_CHANNELS
from ..waveform import Waveform
from .models import RADIOS

_THERMAL_DBM_PER_HZ = -174
_MISMATCH_DB = 0.5, 1.5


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

    draws = np.random.default_rng([checks.seed(seed), transmits, 1]).random((channels, 4))
    turn, image_turn, size, sign = draws.T
    gains_db = np.interp(size, (0, 1), _MISMATCH_DB) * np.sign(sign - 0.5)
    gains = 10 ** (gains_db / 20) * np.exp(2j * np.pi * turn)
    gains[0] = 1
    images = 10 ** (figure(f"{side}_image_db") / 20) * np.exp(2j * np.pi * image_turn)

    noise_dbm = _THERMAL_DBM_PER_HZ + 10 * math.log10(wf.sample_rate)
    thermal_db = (
        noise_dbm + figure("noise_figure_db")(wf.carrier_freq) - figure("rx_full_scale_dbm")
    )
    rounding_db = 10 * math.log10(4.0 ** (1 - radio.adc_bits) / 6)
    return Impairments(
        imbalance=[Imbalance(*pair) for pair in zip(gains, gains * images, strict=True)],
        dc_db=figure(f"{side}_dc_db") + (0 if transmits or radio.dc_removal else 20),
        phase_noise_deg=figure("phase_noise_deg")(wf.carrier_freq),
        flicker_corner_hz=figure("flicker_corner_hz"),
        loop_bandwidth_hz=figure("loop_bandwidth_hz"),
        saturation_db=figure("saturation_db") if transmits else None,
        noise_db=None if transmits else max(thermal_db, rounding_db),
        bits=radio.dac_bits if transmits else radio.adc_bits,
    )
