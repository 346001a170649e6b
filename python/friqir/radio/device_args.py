# SPDX-License-Identifier: GPL-3.0-or-later
"""The arguments that name a radio to its driver, such as `type=b200,serial=1234`."""

from .models import RADIOS, Radio

_SOAPY_DRIVERS = {"plutosdr": "pluto", "hackrf": "hackrf"}
# UHD's own 16 frames hold 1.6 ms at 20 MS/s, which is less than a busy host may pause.
_USB_BUFFERS = {"num_recv_frames": 256, "num_send_frames": 256}
_HACKRF_BUFFER, _PLUTO_QUEUE, _VIRTUAL_QUEUE = 2**17, 2**14, 2**20  # samples


def parsed(device: str) -> dict[str, str]:
    pairs = (part.partition("=") for part in device.split(","))
    return {key.strip(): value.strip() for key, _, value in pairs if key.strip()}


def soapy_model(device: str) -> Radio | None:
    """The row of the table that a SoapySDR driver, or the virtual radio's model, stands for."""
    given = parsed(device)
    models = _SOAPY_DRIVERS | {"friqir": given.get("model", "")}
    return RADIOS.get(models.get(given.get("driver", ""), ""))


def has_reader_clock(device: str) -> bool:
    given = parsed(device)
    return given.get("driver") == "friqir" and given.get("clock") == "reader"


def known_tx_queue(device: str) -> int | None:
    """The samples that the radio holds before a write blocks. Real drivers do not tell."""
    given = parsed(device)
    return _VIRTUAL_QUEUE if given.get("driver") == "friqir" and "tx_buffer" not in given else None


def with_short_queue(device: str, lead: int) -> str:
    """For a virtual radio whose clock cannot pace a transmitter: a queue for `lead` samples."""
    given, model = parsed(device), soapy_model(device)
    if given.get("driver") != "friqir" or "tx_buffer" in given:
        return device
    if has_reader_clock(device):  # it never runs dry, and takes a write while less than this waits
        return f"{device},tx_buffer={min(max(lead // 4, 2**10), _VIRTUAL_QUEUE)}"
    if model and not model.timed_bursts:
        return f"{device},tx_buffer={min(max(lead, _PLUTO_QUEUE), _VIRTUAL_QUEUE)}"
    return device


def tx_stream_args(device: str, lead: int) -> str:
    """Asks SoapyHackRF for buffers that hold `lead` samples, in place of its 15."""
    if parsed(device).get("driver") != "hackrf":
        return ""
    return f"buffers={min(-(-lead // _HACKRF_BUFFER) + 1, 15)}"


def needs_equal_channels(device: str) -> bool:
    """Whether it may be a B210, which cannot stream two channels one way and one the other."""
    return _may_be_usb_usrp(parsed(device))


def _may_be_usb_usrp(given: dict[str, str]) -> bool:
    if given.get("driver", "uhd") != "uhd":
        return given["driver"] == "friqir" and given.get("model") == "b210"
    if "type" in given:
        return given["type"] in ("b200", "b100")
    return not given.keys() & {"addr", "mgmt_addr", "resource"}


def with_usb_buffers(device: str) -> str:
    """The arguments with larger buffers, if they may name a USRP on USB. Given ones are kept."""
    given = parsed(device)
    if not _may_be_usb_usrp(given):
        return device
    added = [f"{key}={frames}" for key, frames in _USB_BUFFERS.items() if key not in given]
    return ",".join(filter(None, [device, *added]))
