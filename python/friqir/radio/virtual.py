# SPDX-License-Identifier: GPL-3.0-or-later
"""Where SoapySDR finds the virtual radio."""

import os
from pathlib import Path

_FOLDER = Path(__file__).parents[1] / "soapy"


def enable_virtual_radio() -> bool:
    """Lets this process and its children open `driver=friqir`. Returns whether it was built.

    SoapySDR reads its search path once, so call this before opening any radio.
    """
    folders = os.environ.get("SOAPY_SDR_PLUGIN_PATH", "").split(os.pathsep)
    if str(_FOLDER) not in folders:
        folders.append(str(_FOLDER))
    os.environ["SOAPY_SDR_PLUGIN_PATH"] = os.pathsep.join(filter(None, folders))
    return any(_FOLDER.glob("*.so"))
