# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks of the optional parts. None opens a radio or searches for one."""

from pathlib import Path

from ..locations import PACKAGE
from .causes import Finding, of_package
from .probe import probe


def package(module: str, needed_for: str) -> Finding:
    name, outcome = module.partition(".")[0], probe(f"import {module}")
    if not outcome.failure:
        return Finding(name.lower(), "ok", f"for {needed_for}")
    fault = of_package(name, module, outcome)
    return Finding(name.lower(), "warning", f"needed for {needed_for}: {fault.detail}", fault.cure)


def component(name: str, needed_for: str) -> Finding:
    if failure := probe(f"import gnuradio.{name}").failure:
        cure = f"install a GNU Radio that was built with gr-{name}"
        return Finding(f"gr-{name}", "warning", f"needed for {needed_for}: {failure}", cure)
    return Finding(f"gr-{name}", "ok", f"for {needed_for}")


def virtual_radio() -> Finding:
    name, rebuild = "virtual-radio", "sudo apt-get install libsoapysdr-dev, then build again"
    library = next(PACKAGE.glob("soapy/*.so"), None)
    if library is None:
        return Finding(name, "warning", "it was not built, for lack of SoapySDR's headers", rebuild)
    code = f"import ctypes, gnuradio.gr; ctypes.CDLL({str(library)!r})"
    outcome = probe(code, "[gnuradio.gr.prefix()]")
    if outcome.failure:
        return Finding(name, "warning", f"it does not load: {outcome.failure}", rebuild)
    prefix = Path(outcome.answer[0])
    if not any(any(prefix.glob(f"{lib}/uhd/modules/*oapy*")) for lib in ("lib*", "lib/*")):
        cause = "UHD has no bridge to SoapySDR, so the USRP examples cannot open it"
        return Finding(name, "warning", cause, "sudo apt-get install uhd-soapysdr")
    return Finding(name, "ok", str(library))
