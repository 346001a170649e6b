# SPDX-License-Identifier: GPL-3.0-or-later
"""The waveform to work with, from what recordings state and what the user gives."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from ..errors import InputError
from ..recording import Recording
from ..recording.reader import Channels
from ..stored_arrays import split_name
from ..waveform import Waveform

_SCALES = ("sample_rate", "carrier_freq")
# How closely the two recordings must agree. A radio tunes to the nearest value that it can.
_AGREED = {"subcarriers": 0, "cp_len": 0, "symbols": 0, "sample_rate": 1e-4, "carrier_freq": 1e-2}


def open_recording(
    name: str, channel: Channels, say: Callable[[str], None], datatype: str | None = None
) -> Recording:
    """Says so if the recording's own fields contradict its waveform, which wins."""
    recording = Recording(name, channel, datatype, say)
    for field in _SCALES if (wf := recording.metadata.waveform) else ():
        stated, used = getattr(recording.metadata, field), getattr(wf, field)
        if stated and not math.isclose(stated, used, rel_tol=1e-4):
            advice = f"{used:.9g} is used unless --{field.replace('_', '-')} is given"
            say(f"{name} states a {field} of {stated:.9g}; its waveform's {advice}")
    return recording


def _sent_datatype(tx: str, datatype: str | None) -> str | None:
    """One --datatype serves both files, unless only the sent one's name fits its data."""

    def fits(datatype: str | None) -> bool:
        doubts: list[str] = []
        with suppress(InputError):  # such as for a name that tells no type
            Recording(tx, "all", datatype, doubts.append)
            return not doubts
        return False

    return datatype if datatype is None or fits(datatype) or not fits(None) else None


def open_radar(
    tx: str,
    rx: str,
    tx_channel: int | None,
    rx_channel: int | None,
    is_array: bool,
    say: Callable[[str], None],
    tx_antennas: int | None = None,
    datatype: str | None = None,
    tx_datatype: str | None = None,
) -> tuple[Recording, Recording]:
    """What was sent and received. An array is all channels of `rx` but one that holds the sent.

    `tx_antennas` is the user's, which counts over that of the recording's waveform.
    """
    sent = open_recording(tx, "all", say, tx_datatype or _sent_datatype(tx, datatype))
    count, wf = sent.metadata.channels, sent.metadata.waveform
    if tx_channel is None and count > 1:
        if count != (tx_antennas or (wf and wf.tx_antennas)):
            advice = "give --tx-channel, or --tx-antennas if each was sent by an antenna"
            raise InputError(f"{sent.name} has {count} channels: {advice}")
        tx_channel = 0  # the other transmitters' signals follow from the first's
    sent, received = sent.select(tx_channel), open_recording(rx, "all", say, datatype)
    channels = range(received.metadata.channels)
    if not is_array and rx_channel is None and len(channels) > 1:
        advice = "give --sigmf-channel for one, or to sense with all, --array-spacing"
        raise InputError(f"{received.name} has {len(channels)} channels: {advice}")
    if not is_array or rx_channel is not None:
        return sent, received.select(rx_channel)
    is_one = sent.paths[0].samefile(received.paths[0]) and split_name(tx)[1] == split_name(rx)[1]
    if len(channels) > 1 and is_one:
        return sent, received.select([one for one in channels if one != sent.channel])
    return sent, received


def _stated(source: object) -> dict[str, Any]:
    """The fields of a waveform, or those that a recording's metadata has."""
    return {name: value for name in _AGREED if (value := getattr(source, name, None)) is not None}


def link_waveform(recording: Recording, preset: str | None, given: dict[str, Any]) -> Waveform:
    if recording.metadata.waveform and preset is None:
        return recording.metadata.waveform.replace(**given)
    fields = _stated(recording.metadata) | given
    return Waveform.preset("paper" if preset is None else preset, **fields)


def radar_waveform(
    sent: Recording,
    received: Recording,
    preset: str | None,
    given: dict[str, Any],
    say: Callable[[str], None],
) -> Waveform:
    """What the radar uses of the recordings' waveform, or of the preset, with the given fields."""
    ours, theirs = (_stated(one.metadata.waveform or one.metadata) for one in (sent, received))
    for name in sorted(ours.keys() & theirs.keys() - given.keys()):
        if not math.isclose(ours[name], theirs[name], rel_tol=_AGREED[name]):
            raise InputError(
                f"{name} is {ours[name]:.9g} in {sent.name} and {theirs[name]:.9g} in "
                f"{received.name}; if one is right for both, give --{name.replace('_', '-')}"
            )
    stated = theirs | ours
    recorded = sent.metadata.waveform or received.metadata.waveform
    if preset is not None:
        stated = {name: stated[name] for name in _SCALES if name in stated}
    elif recorded:
        stated["null_dc"] = recorded.null_dc
    elif missing := [name for name in _SCALES if name not in {**stated, **given}]:
        say(f"assuming the paper's {' and '.join(missing)}")
    if recorded and recorded.tx_antennas > 1:  # their delays depend on the rule
        stated |= {"rule": recorded.rule, "tx_antennas": recorded.tx_antennas}
    # The radar uses no preamble or pilots, so a preset's must not rule out a small signal.
    fields = {"preamble_symbols": 2, "pilots": 2, **stated, **given}
    return Waveform.preset("paper" if preset is None else preset, **fields)
