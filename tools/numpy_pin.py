# SPDX-License-Identifier: GPL-3.0-or-later
"""Makes a wheel ask for the NumPy that GNU Radio was compiled against, so that pip keeps it.

Otherwise pip replaces it as soon as the newest SciPy or Matplotlib wants a newer one.
scikit-build-core calls the hooks below, as pyproject.toml says.
"""

import os
import subprocess
import sys
from collections.abc import Mapping
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path


def _python() -> Path:
    """This one; or, in an environment made only for the build, the one it was made from."""
    backend = find_spec("scikit_build_core")
    holds_backend = backend and Path(backend.origin or "").is_relative_to(sys.prefix)
    if holds_backend and find_spec("numpy") is None:
        return Path(sys.base_prefix, "bin", "python{}.{}".format(*sys.version_info))
    return Path(sys.executable)


def _gnuradios_numpy() -> str | None:
    """Its release, such as 1.24, if there is a GNU Radio for the Python that is building."""
    # pip builds in the user's Python, but hides its packages through PYTHONPATH.
    unhidden = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    command = [str(_python()), "-c", "import numpy, gnuradio.gr; print(numpy.__version__)"]
    for environment in unhidden, None:
        with suppress(OSError, subprocess.CalledProcessError):
            asked = subprocess.run(command, env=environment, capture_output=True, check=True)
            return ".".join(asked.stdout.decode().split()[-1].split(".")[:2])
    return None


class NumpyPin:
    _is_portable = False

    def build_state(self, state: str) -> None:
        self._is_portable = state == "sdist"

    def dynamic_metadata(
        self, settings: Mapping[str, object], project: Mapping[str, object]
    ) -> dict[str, list[str]]:
        release = None if self._is_portable else _gnuradios_numpy()
        return {"dependencies": [f"numpy=={release}.*"] if release else []}

    def dynamic_wheel(self, settings: Mapping[str, object]) -> dict[str, bool]:
        return {"dependencies": True}
