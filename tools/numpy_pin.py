# SPDX-License-Identifier: GPL-3.0-or-later
"""Makes a wheel ask for the NumPy that GNU Radio was compiled against, so that pip keeps it.

Otherwise pip replaces it as soon as the newest SciPy or Matplotlib wants a newer one.
scikit-build-core calls the hooks below, as pyproject.toml says.
"""

import os
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path


def _gnuradios_numpy() -> str | None:
    """Its release, such as 1.24, if there is a GNU Radio for the Python that is building."""
    # pip hides the system's packages from a build through PYTHONPATH. Other tools build in an
    # environment of their own, so the Python from which that was made is asked too.
    unhidden = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    base = Path(sys.base_prefix, "bin", "python{}.{}".format(*sys.version_info))
    for python in filter(Path.exists, [Path(sys.executable), base]):
        for environment in unhidden, None:
            asked = subprocess.run(
                [python, "-c", "import numpy, gnuradio.gr; print(numpy.__version__)"],
                env=environment,
                capture_output=True,
                text=True,
            )
            if asked.returncode == 0:
                return ".".join(asked.stdout.split()[-1].split(".")[:2])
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
