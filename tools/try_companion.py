# SPDX-License-Identifier: GPL-3.0-or-later
"""For check-install. Usage: try_companion.py open COMMAND... | run GENERATED.py"""

import os
import runpy
import signal
import subprocess
import sys
import time
from pathlib import Path


def open_flowgraph(*command: str) -> None:
    """Starts Companion, and reads its console until the flowgraph has loaded."""
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        env={**os.environ, "PYTHONUNBUFFERED": "1"},
        start_new_session=True,
    ) as companion:
        console = ""
        for line in companion.stdout or ():
            console += line
            if line.startswith((">>> Done", ">>> Failure")):
                os.killpg(companion.pid, signal.SIGKILL)
                break
    if ">>> Done" not in console or "not found" in console or "Traceback" in console:
        sys.exit(console)


def run_flowgraph(script: str) -> None:
    """Runs a radar example until its display has had three maps."""
    from PyQt5 import QtWidgets

    application = QtWidgets.QApplication(["check", "-platform", "offscreen"])
    top = runpy.run_path(script)[Path(script).stem]()
    top.start()
    top.show()
    while top.display.burst_count() < 3:
        application.processEvents()
        time.sleep(0.05)
    top.close()


if __name__ == "__main__":
    if sys.argv[1] == "open":
        open_flowgraph(*sys.argv[2:])
    else:
        run_flowgraph(sys.argv[2])
