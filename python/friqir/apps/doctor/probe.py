# SPDX-License-Identifier: GPL-3.0-or-later
"""Trying code in another process, which may crash or hang without taking the doctor with it."""

import signal
import subprocess
import sys
from collections.abc import Sequence
from typing import NamedTuple

_PATIENCE_S = 60
_MARK = "friqir-answer:"  # GNU Radio and its drivers print too


class Outcome(NamedTuple):
    """`answer` if the code ran; otherwise `failure`, a line, and `log`, all of standard error."""

    answer: tuple[str, ...] = ()
    failure: str = ""
    log: str = ""


def probe(code: str, answer: str = "[]", python: Sequence[str] | None = None) -> Outcome:
    """Runs `code`, then evaluates the list `answer`. By default, as this process would."""
    path = "[entry for entry in sys.path if entry]" if python else repr(sys.path)
    program = (
        f"import sys; sys.path[:] = {path}\n{code}\n"
        f"for item in {answer}: print('\\n{_MARK}', item, sep='')"
    )
    try:
        done = subprocess.run(
            [*(python or [sys.executable]), "-c", program],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_PATIENCE_S,
        )
    except subprocess.TimeoutExpired:
        return Outcome(failure=f"it hangs: no answer in {_PATIENCE_S} s")
    except OSError as error:
        return Outcome(failure=str(error))
    if done.returncode < 0:
        return Outcome((), f"it crashes: {signal.strsignal(-done.returncode)}", done.stderr)
    if done.returncode:
        lines = done.stderr.strip().splitlines() or [f"exit status {done.returncode}"]
        last_error = next((line for line in reversed(lines) if "Error: " in line), lines[-1])
        return Outcome((), last_error.strip(), done.stderr)
    marked = [line for line in done.stdout.splitlines() if line.startswith(_MARK)]
    return Outcome(tuple(line.removeprefix(_MARK) for line in marked))
