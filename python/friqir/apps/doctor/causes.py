# SPDX-License-Identifier: GPL-3.0-or-later
"""What a check finds, and why something does not import: the wrong NumPy, or the wrong Python."""

import os
import re
import shlex
import shutil
import sys
import sysconfig
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path
from typing import Literal, NamedTuple

from ..locations import companions_python
from .probe import Outcome, probe

_WRONG_NUMPY = re.compile(
    r"compiled using NumPy|_ARRAY_API|multiarray failed to import|numpy\.dtype size changed"
    r"|compiled against (API|ABI) version|requires numpy|NumPy version .* is required"
    r"|No module named 'numpy\."
)
_VENV = "-m venv --system-site-packages"
_PYTHON = shlex.quote(sys.executable)
_IN_VENV = sys.prefix != sys.base_prefix
# A package manager owns this Python, or the one it was made from (PEP 668).
_IS_MANAGED = Path(sysconfig.get_path("stdlib"), "EXTERNALLY-MANAGED").exists()


class Finding(NamedTuple):
    """`detail` is what was found or, if that is wrong, the cause."""

    name: str
    status: Literal["ok", "warning", "error"]
    detail: str
    cure: str = ""


def folder_of(module: str) -> Path | None:
    """The entry of the search path that holds a package, which is not imported for this."""
    try:
        spec = find_spec(module)
    except (ImportError, ValueError):
        return None
    return Path(spec.origin).parents[module.count(".") + 1] if spec and spec.origin else None


def _numpy_version(folder: Path | None) -> str | None:
    found = metadata.distributions(name="numpy", path=[str(folder)]) if folder else ()
    return next((distribution.version for distribution in found), None)


def _pin_numpy(version: str) -> str:
    # With SciPy and Matplotlib named, pip also takes those back to releases that fit.
    return f"{_PYTHON} -m pip install 'numpy{version}' scipy matplotlib"


def _way_back_to(version: str, intruder: Path) -> str:
    entries = filter(None, os.environ.get("PYTHONPATH", "").split(os.pathsep))
    if intruder in (Path(entry).absolute() for entry in entries):
        return f"take {intruder} out of PYTHONPATH"
    if _IN_VENV and intruder.is_relative_to(sys.prefix):
        return _pin_numpy(f"=={version}")
    base = shlex.quote(f"{sys.base_prefix}/bin/python3")
    return f"{base} -m pip uninstall{' --break-system-packages' * _IS_MANAGED} numpy"


def wrong_numpy(name: str, module: str, outcome: Outcome) -> Finding | None:
    if not _WRONG_NUMPY.search(outcome.log):
        return None
    used, home = folder_of("numpy"), folder_of(module)
    theirs = _numpy_version(home) if home != used else None
    cause = (
        f"NumPy mismatch: it was compiled for {f'NumPy {theirs}' if theirs else 'another NumPy'}, "
        f"and Python finds {_numpy_version(used) or 'the one'} in {used}"
    )
    if theirs and used:
        cure = _way_back_to(theirs, used)
    elif "compiled using NumPy 1" in outcome.log:
        cure = _pin_numpy("<2")
    else:
        cure = f"install {name} and NumPy again, both from the same source"
    return Finding(name, "error", cause, cure)


def _python_with_gnuradio() -> tuple[str, ...]:
    """Its path, its prefix and its NumPy's version; or nothing."""
    named = [os.environ.get("FRIQIR_PYTHON"), shutil.which("python3"), "/usr/bin/python3"]
    for python in filter(None, [companions_python(), *([name] for name in named if name)]):
        answer = "[sys.executable, sys.base_prefix, numpy.__version__]"
        if found := probe("import numpy, gnuradio.gr", answer, python).answer:
            return found
    return ()


def wrong_python() -> Finding | None:
    """For a Python in which GNU Radio does not import."""
    found = _python_with_gnuradio()
    if not found:
        return None
    python, prefix, numpy = shlex.quote(found[0]), found[1], found[2]
    if _IN_VENV and prefix == sys.base_prefix:
        cause = f"wrong Python: this environment hides the packages of {python}, which has it"
        cure = f"{python} {_VENV} {shlex.quote(sys.prefix)} && {_pin_numpy(f'=={numpy}')}"
    else:
        cause = f"wrong Python: it imports in {python}, and this is {_PYTHON}"
        cure = f"install gr-friqir for that one, for example in `{python} {_VENV} DIR`"
    return Finding("gnuradio", "error", f"{cause}. Only the array layers work here", cure)


def of_package(name: str, module: str, outcome: Outcome) -> Finding:
    """Why a package from PyPI or the system failed."""
    install = f"{_PYTHON} -m pip install {name}"
    if _IS_MANAGED and not _IN_VENV:
        install = f"sudo apt-get install python3-{name.lower()}"
    absent = outcome.failure.partition("No module named '")[2].removesuffix("'")
    if f"{module}.".startswith(f"{absent}."):  # that module, or a package above it
        return Finding(name, "error", "it is not installed", install)
    broken = Finding(name, "error", outcome.failure, f"remove it, then {install}")
    return wrong_numpy(name, module.partition(".")[0], outcome) or broken
