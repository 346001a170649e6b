# SPDX-License-Identifier: GPL-3.0-or-later
"""The flags of `sense --bistatic`."""

import argparse

from ..apps.bistatic import BistaticRecording
from ..apps.waveforms import link_waveform, open_recording
from ..errors import InputError
from ..radar import RadarSettings
from ..waveform import Waveform
from ._command import say
from ._options import given_fields, refuse_to_overwrite, settings_from

_DECODED, _REFERRED = "what was sent is decoded from --rx", "the direct path is at range zero"
_USELESS = {"tx": _DECODED, "tx_channel": _DECODED, "align": _REFERRED, "delay": _REFERRED}


def open_bistatic(arguments: argparse.Namespace, *outputs: str | None) -> BistaticRecording:
    for name, reason in _USELESS.items():
        if (value := getattr(arguments, name)) is not None and value is not False:
            raise InputError(f"--{name.replace('_', '-')} has no use with --bistatic: {reason}")
    if arguments.swap_iq or arguments.carrier_offset:
        raise InputError(
            "--swap-iq and --carrier-offset have no use with --bistatic, which finds both"
        )
    radar, channel = settings_from(RadarSettings, arguments), arguments.sigmf_channel
    is_array = channel is None and radar.array_spacing is not None
    received = open_recording(arguments.rx, "all" if is_array else channel, say, arguments.datatype)
    refuse_to_overwrite(received.paths, outputs)
    given = {"receiver": "joint"} | given_fields(Waveform, arguments)
    return BistaticRecording(radar.spec(link_waveform(received, arguments.preset, given)), received)
