# SPDX-License-Identifier: GPL-3.0-or-later
"""What a radio is to do. All that can be refused before one is opened is refused here."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

from ... import checks
from ...errors import InputError
from ...radar import RadarSettings
from ...radar.cpi import MAX_ANTENNAS
from ...radio import RadioOptions, enable_virtual_radio
from ...radio.device_args import parsed
from ..array_outputs import ArraySettings
from ..sense import RadarFiles

MODES = {
    "tx": "timed bursts from a USRP",
    "rx": "packets from a USRP",
    "radar": "maps and tracks from one USRP, and with --udp packets too",
    "link": "a modem on a SoapySDR radio",
}
DIRECTIONS = ("both", "tx", "rx")
MAX_DELAY = 1024  # samples
NO_DEFAULTS = "transmitting needs --carrier-freq and --tx-gain; neither has a default"

_UHD_NAMES = ("type", "serial", "addr", "name", "resource")
_INTERFACE_NAME = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_.-]{0,14}")
_ONLY_TO_SEND = ["tx_gain", "tx_antenna", "period", "lead", "queue"]
_ONLY_TO_RECEIVE = ["record", "rx_gain", "rx_antenna", "rx_freq"]
_ONLY_FOR_LINK = ["tun", "arq", "adapt", "direction", "continuous"]
_NOT_FOR = {
    "tx": ["antennas", "bistatic", *_ONLY_TO_RECEIVE, *_ONLY_FOR_LINK],
    "rx": ["antennas", "bistatic", *_ONLY_TO_SEND, *_ONLY_FOR_LINK],
    "radar": ["rx_freq", *_ONLY_FOR_LINK],
    "link": ["antennas", "bistatic", "period"],
}
_NOT_ONE_WAY = {"tx": [*_ONLY_TO_RECEIVE, "arq", "adapt"], "rx": [*_ONLY_TO_SEND, "arq", "adapt"]}
_LIMITS: dict[str, tuple[Callable[..., float], int, int]] = {
    "tx_gain": (checks.real, -100, 100),
    "rx_gain": (checks.real, -100, 100),
    "udp": (checks.integer, 1, 65535),
    "bursts": (checks.integer, 1, 2**53),
    "duration": (checks.real, 0, 10**9),
    "lead": (checks.real, 0, 10),
    "queue": (checks.real, 0, 10**6),
    "antennas": (checks.integer, 1, MAX_ANTENNAS),
}


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


@dataclass(frozen=True)
class RadioSettings:
    """The flags of `friqir radio`."""

    mode: str
    device: str
    tx_gain: float | None = None
    rx_gain: float | None = None
    udp: int | None = None
    record: str | None = None
    bursts: int | None = None
    duration: float | None = None
    period: float | None = None
    lead: float | None = None
    radar: RadarSettings = field(default_factory=RadarSettings)
    files: RadarFiles = field(default_factory=RadarFiles)
    options: RadioOptions = field(default_factory=RadioOptions)
    max_delay: int = MAX_DELAY
    tun: str | None = None
    arq: bool | None = None
    adapt: bool | None = None
    direction: str | None = None
    continuous: bool | None = None
    queue: float | None = None
    antennas: int | None = None
    arrays: ArraySettings = field(default_factory=ArraySettings)
    bistatic: bool | None = None

    @property
    def receivers(self) -> int:
        """How many receive channels are used."""
        return self.antennas or (1 if self.radar.array_spacing is None else 2)

    @property
    def transmits(self) -> bool:
        return "rx" not in (self.mode, self.direction) and not self.bistatic

    @property
    def is_timed(self) -> bool:
        """Whether it sends bursts at given times."""
        return self.mode in ("tx", "radar") and self.transmits

    @property
    def receives(self) -> bool:
        return "tx" not in (self.mode, self.direction)

    @property
    def carries_packets(self) -> bool:
        return self.udp is not None or self.tun is not None

    @property
    def is_continuous(self) -> bool:
        """Whether empty bursts fill the time when there is nothing to send."""
        if self.continuous is not None:
            return self.continuous
        return self.mode != "tx" or not self.carries_packets

    @property
    def may_hear_nothing(self) -> bool:
        """Its peer is taken to be like it, and so to be silent when it has nothing to say."""
        return self.mode == "link" and not self.is_continuous

    @property
    def timer_lead(self) -> float:
        return 0.1 if self.lead is None else self.lead

    @property
    def queue_time(self) -> float | None:
        """In seconds, or `None` for as much as the transmitter holds. TCP wants a short queue."""
        if self.queue is not None:
            return self.queue
        if self.tun is not None:
            return 0.3
        return 2 if self.continuous is False and not self.arq else None

    def __post_init__(self) -> None:
        mode = checks.choice("mode", self.mode, MODES)
        device = parsed(self.device)
        # Arguments that name nothing make the drivers search the network and take what they find.
        names = ("driver",) if mode == "link" or device.get("type") == "soapy" else _UHD_NAMES
        if not any(device.get(name) for name in names):
            allowed = f"arguments that name a radio by {' or '.join(f'{name}=' for name in names)}"
            raise checks.refusal("device", self.device, allowed)

        if self.direction is not None:
            checks.choice("direction", self.direction, DIRECTIONS)
        if self.transmits and self.tx_gain is None:
            raise InputError(NO_DEFAULTS)
        given = vars(self) | {name: value or None for name, value in vars(self.options).items()}
        useless = [name for name in _NOT_FOR[mode] if given[name] is not None]
        for part in (self.radar, self.files, self.arrays) if mode != "radar" else ():
            usual = vars(type(part)())
            useless += [name for name, value in vars(part).items() if value != usual[name]]
        if mode != "radar" and self.max_delay != MAX_DELAY:
            useless.append("max_delay")
        if useless:
            raise InputError(f"{_flag(useless[0])} has no use in mode {mode}")
        for name in _NOT_ONE_WAY.get(self.direction or "", []):
            if given[name] is not None:
                raise InputError(f"{_flag(name)} has no use with --direction {self.direction}")
        unused = [name for name in _ONLY_TO_SEND if given[name] is not None]
        unused += ["max_delay"] * (self.max_delay != MAX_DELAY)
        if self.bistatic and unused:
            raise InputError(f"{_flag(unused[0])} has no use with --bistatic, which only receives")
        self._check_packets()
        for name, (check, low, high) in _LIMITS.items():
            if getattr(self, name) is not None:
                vars(self)[name] = check(name, getattr(self, name), low, high)
        if not enable_virtual_radio() and device.get("driver") == "friqir":
            cure = "install SoapySDR's headers and rebuild"
            raise InputError(f"the virtual radio was not built: {cure}")

    def _check_packets(self) -> None:
        if self.tun is not None and not _INTERFACE_NAME.fullmatch(self.tun):
            raise checks.refusal("tun", self.tun, "a name of 1 to 15 letters, digits, _, . or -")
        if self.tun is not None and self.udp is not None:
            raise InputError("--tun and --udp cannot be given together")
        needs = [name for name in ("arq", "adapt", "queue") if getattr(self, name) is not None]
        if self.continuous is False:
            needs.append("continuous no")
        if needs and not self.carries_packets:
            raise InputError(f"{_flag(needs[0])} needs --udp or --tun")
