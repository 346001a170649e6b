# SPDX-License-Identifier: GPL-3.0-or-later
"""Opening the radio of `friqir radio`."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

from ...blocks._pacers import lead_of
from ...blocks.burst_timer import LENGTH_TAG
from ...errors import InputError
from ...radio import RadioSetup, with_usb_buffers
from ...radio.device_args import (
    needs_equal_channels,
    parsed,
    soapy_model,
    tx_stream_args,
    with_short_queue,
)
from ...radio.frontends import check_channels, check_top_rate
from ...waveform import Waveform
from .settings import RadioSettings

_DRIVER_ERRORS = RuntimeError, ValueError, LookupError


class RadioRefused(InputError):
    """The radio cannot be opened, or cannot do as it was asked."""


@contextmanager
def _as_refusal(device: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise RadioRefused(str(error)) from None
    except _DRIVER_ERRORS as error:
        reason = " ".join(str(error).split())
        raise RadioRefused(f"cannot use the radio {device}: {reason}") from None


def _usrp_sink(device: str, channels: int) -> Any:
    from gnuradio import uhd

    return uhd.usrp_sink(device, uhd.stream_args("fc32", channels=[*range(channels)]), LENGTH_TAG)


def _usrp_source(device: str, channels: int) -> Any:
    from gnuradio import uhd

    return uhd.usrp_source(device, uhd.stream_args("fc32", channels=[*range(channels)]))


def _channels(wf: Waveform, settings: RadioSettings) -> tuple[int, int]:
    """How many the sink and the source stream. Some may be there only because the radio asks it."""
    tx, rx = wf.tx_antennas * settings.transmits, settings.receivers * settings.receives
    if tx and rx and needs_equal_channels(settings.device):
        tx = rx = max(tx, rx)
    return tx, rx


def _soapy_pair(wf: Waveform, device: str, settings: RadioSettings) -> tuple[Any, Any]:
    """A sink and a source. For a recording the source tags its overflows, if the radio allows."""
    from gnuradio import soapy

    sink = source = None
    tx, rx = _channels(wf, settings)
    if settings.transmits:
        lead = round(lead_of(wf, settings.lead) * wf.sample_rate)
        device = with_short_queue(device, lead)
        sink = soapy.sink(device, "fc32", tx, "", tx_stream_args(device, lead), [""], [""])
    if settings.receives:
        source = soapy.source(device, "fc32", rx, "", "", [""], [""])
        if settings.record is not None and source.has_hardware_time(""):
            with suppress(*_DRIVER_ERRORS):  # such as for want of uhd-soapysdr
                source = _usrp_source(f"{device},type=soapy", rx)
    return sink, source


def open_radio(wf: Waveform, settings: RadioSettings) -> tuple[Any, Any]:
    """The sink and the source of the mode, set up. One that it does not use is `None`."""
    device, mode = with_usb_buffers(settings.device), settings.mode
    options, model = settings.options, soapy_model(device)
    is_two_way = mode == "link" and settings.transmits and settings.receives
    if is_two_way and model and not model.full_duplex:
        cure = "give --direction tx or --direction rx, and use a second radio for the other way"
        raise RadioRefused(f"the {model.name} is half duplex: {cure}")
    if options.subdev and parsed(device).get("type") == "soapy" and mode != "link":
        # UHD's bridge to SoapySDR ignores a subdevice, but hands these arguments to the driver.
        device += f",tx_map={options.subdev},rx_map={options.subdev}"
        options = replace(options, subdev="")
    tx, rx = _channels(wf, settings)
    with _as_refusal(settings.device):
        if model:  # gr-soapy's own refusals would not name the cause
            check_channels(model.title, max(tx, rx), model.channels)
            check_top_rate(model, wf.sample_rate, max(tx, rx))
        if mode == "link":
            sink, source = _soapy_pair(wf, device, settings)
        else:
            sink = _usrp_sink(device, tx) if tx else None
            source = _usrp_source(device, rx) if rx else None
        RadioSetup(wf, sink, source, options, settings.tx_gain, settings.rx_gain or 0)
    # UHD's bridge to SoapySDR passes any radio for one with a clock.
    if settings.is_timed and model and not model.timed_bursts:
        cure = "try link" if model.full_duplex else "try link --direction tx"
        raise RadioRefused(f"the {model.name} has no timed bursts, which {mode} needs: {cure}")
    return sink, source
