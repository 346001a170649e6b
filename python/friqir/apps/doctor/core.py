# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks of what gr-friqir cannot do without."""

import platform
import re
import sys
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

from ... import __version__
from ..locations import PACKAGE
from . import causes
from .causes import Finding
from .probe import probe

_OLDEST_GNURADIO = (3, 10, 5)
_REBUILD = "build and install gr-friqir again, with this Python"
# What an extension that shares GNU Radio's types must have in common with it, as its file says.
_SHARED = {
    "GNU Radio release": rb"libgnuradio-runtime[.so]+([\d.]*\d)",
    "pybind11": rb"__pybind11_internals_v\w+",
}

_KERNEL_TRIAL = """
import numpy
from gnuradio.friqir import _kernels
samples = _kernels.Ofdm(16, 0).modulate(numpy.ones((1, 16), numpy.complex64))
assert numpy.allclose(samples, [4] + [0] * 15, atol=1e-5), "a kernel gave a wrong result"
"""


def package(module: str) -> Finding:
    name = module.partition(".")[0]
    outcome = probe(f"import {module}, {name}", f"[{name}.__version__, {name}.__path__[0]]")
    if outcome.failure:
        return causes.of_package(name, module, outcome)
    return Finding(name, "ok", " in ".join(outcome.answer))


def python() -> Finding:
    return Finding("python", "ok", f"{platform.python_version()} at {sys.executable}")


def module() -> Finding:
    copies = {Path(entry, "gnuradio/friqir").resolve() for entry in sys.path}
    others = sorted(str(path) for path in copies - {PACKAGE.resolve()} if path.is_dir())
    detail = f"{__version__} in {PACKAGE}"
    if others:
        cure = "uninstall all but one"
        return Finding("friqir", "warning", f"{detail}, which hides {', '.join(others)}", cure)
    return Finding("friqir", "ok", detail)


def kernels() -> Finding:
    built = [path.name for path in PACKAGE.glob("_kernels.*.so")]
    if built and not any(f"_kernels{suffix}" in built for suffix in EXTENSION_SUFFIXES):
        cause = f"wrong Python: {built[0]} was not built for {platform.python_version()}"
        return Finding("kernels", "error", cause, _REBUILD)
    outcome = probe(_KERNEL_TRIAL, "_kernels.simd_paths()")
    if not outcome.failure:
        return Finding("kernels", "ok", f"using {outcome.answer[-1]}")
    cure = "mend numpy first" if probe("import numpy").failure else _REBUILD
    return Finding("kernels", "error", outcome.failure, cure)


def gnuradio() -> Finding:
    outcome = probe("from gnuradio import gr", "[gr.version(), gr.prefix()]")
    install = "install GNU Radio 3.10.5 or later: sudo apt-get install gnuradio"
    if not outcome.failure:
        detail = " in ".join(outcome.answer)
        release = tuple(map(int, re.findall(r"\d+", outcome.answer[0])[:3]))
        if len(release) == len(_OLDEST_GNURADIO) and release < _OLDEST_GNURADIO:
            return Finding("gnuradio", "error", f"{detail} is too old", install)
        return Finding("gnuradio", "ok", detail)

    if causes.folder_of("gnuradio") is None:
        absent = "it is not installed. Only the array layers work here"
        return causes.wrong_python() or Finding("gnuradio", "error", absent, install)
    if mismatch := causes.wrong_numpy("gnuradio", "gnuradio", outcome):
        return mismatch
    if "gr_python" in outcome.failure and (other := causes.wrong_python()):
        return other
    cure = "unset PYTHONPATH and LD_LIBRARY_PATH, which may mix two installations; or reinstall it"
    return Finding("gnuradio", "error", f"it does not import, since {outcome.failure}", cure)


def runtime() -> Finding:
    """For a GNU Radio that imports."""
    cure = f"sudo apt-get install gnuradio-dev pybind11-dev, then {_REBUILD}"
    ours = PACKAGE / f"_runtime{EXTENSION_SUFFIXES[0]}"
    if not ours.exists():
        cause = f"the blocks need {ours.name}, and this gr-friqir was built without it"
        return Finding("runtime", "error", cause, cure)
    theirs = probe("from gnuradio.gr import gr_python", "[gr_python.__file__]").answer
    files = [Path(path).read_bytes() for path in (str(ours), *theirs)]
    for what, pattern in _SHARED.items():
        names = [name.decode() for file in files for name in re.findall(pattern, file)[:1]]
        if len(set(names)) > 1:
            cause = f"it was built with another {what}: {names[0]}, and GNU Radio has {names[1]}"
            return Finding("runtime", "error", cause, cure)
    if failure := probe("import gnuradio.friqir._runtime").failure:
        return Finding("runtime", "error", f"it does not load: {failure}", cure)
    return Finding("runtime", "ok", "built with GNU Radio's release and pybind11")
