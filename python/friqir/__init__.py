# SPDX-License-Identifier: GPL-3.0-or-later
"""OFDM joint radar and communication that is robust to IQ imbalance.

The blocks, such as ``friqir.transmitter``, need GNU Radio. The array layers (``waveform``,
``channel``, ``link``, ``mac``, ``radar``, ``recording``, ``studies``) work without it. Everything
loads when first used, so that ``friqir doctor`` runs even where NumPy does not.
"""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .errors import SEE_DOCTOR, InputError, SpoiledBurst

if TYPE_CHECKING:
    from . import channel, link, radar, waveform
    from .channel import Imbalance, Target
    from .waveform import Waveform

__version__ = "0.1.0"

BURST_TAG = "burst_start"
"""The key of the stream tag on a burst's first item. Its value is the burst's number, a uint64."""

_LAYERS = (
    "bistatic",
    "channel",
    "link",
    "mac",
    "radar",
    "radio",
    "recording",
    "studies",
    "waveform",
)
_CLASSES = {"Imbalance": "channel", "Target": "channel", "Waveform": "waveform"}
_BLOCKS = sorted(path.stem for path in Path(__file__).with_name("blocks").glob("[!_]*.py"))

__all__ = [
    "BURST_TAG",
    "Imbalance",
    "InputError",
    "SpoiledBurst",
    "Target",
    "Waveform",
    "channel",
    "link",
    "radar",
    "waveform",
]


def __getattr__(name: str) -> Any:
    if name in _BLOCKS:
        try:
            return getattr(import_module(f".blocks.{name}", __name__), name)
        except ImportError as error:
            raise ImportError(f"cannot load friqir.{name}: {error}. {SEE_DOCTOR}") from error
    if name in _CLASSES:
        return getattr(import_module(f".{_CLASSES[name]}", __name__), name)
    if name in _LAYERS:
        return import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*{*__all__, *_BLOCKS, *_LAYERS}]
