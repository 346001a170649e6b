# SPDX-License-Identifier: GPL-3.0-or-later
"""What can be chosen about a radio besides its waveform and its gains."""

import dataclasses
from typing import Any

from .. import checks
from ..waveform import Waveform


def _flag(default: Any, about: str) -> Any:
    return dataclasses.field(default=default, metadata={"about": about})


@dataclasses.dataclass(frozen=True)
class RadioOptions:
    """For scripts, flags and Companion alike. One that is empty or 0 stays as the radio has it."""

    tx_antenna: str = _flag("", "the port that transmits, such as TX/RX")
    rx_antenna: str = _flag("", "the port that receives, such as RX2")
    channel: int = _flag(0, "of the radio, from 0, for both directions; of several, the first")
    subdev: str = _flag("", "UHD's subdevice, such as A:B, or SoapySDR's frontend mapping")
    bandwidth: float = _flag(0.0, "of the analogue filters, in Hz")
    clock_source: str = _flag("", "the frequency reference, such as internal, external or gpsdo")
    time_source: str = _flag("", "the source of the pulse per second")
    rx_freq: float = _flag(0.0, "of the receiver, in Hz, if that is not the carrier_freq")

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            if field.type is str and not isinstance(value := getattr(self, field.name), str):
                raise checks.refusal(field.name, value, "a string")
        vars(self).update(
            channel=checks.integer("channel", self.channel, 0, 255),
            bandwidth=checks.real("bandwidth", self.bandwidth, 0, 1e12),
            rx_freq=checks.real("rx_freq", self.rx_freq, 0, 1e15),
        )

    def rx_waveform(self, wf: Waveform) -> Waveform:
        """The waveform for a receiver, whose carrier is `rx_freq` if that is given."""
        return wf.replace(carrier_freq=self.rx_freq) if self.rx_freq else wf
