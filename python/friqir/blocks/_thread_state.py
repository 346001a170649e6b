# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeping Python's record of a block's thread from one call to the next.

GNU Radio has Python make and destroy one for every call. That maps and unmaps memory, which
interrupts every core, and costs more than the rest of a short call.
"""

import ctypes
import threading

_is_current = ctypes.PYFUNCTYPE(ctypes.c_int)(("PyGILState_Check", ctypes.pythonapi))
_ensure = ctypes.PYFUNCTYPE(ctypes.c_int)(("PyGILState_Ensure", ctypes.pythonapi))
_release = ctypes.PYFUNCTYPE(None, ctypes.c_int)(("PyGILState_Release", ctypes.pythonapi))

_held = threading.local()


def hold_thread_state() -> None:
    if not hasattr(_held, "token") and _is_current():
        _held.token = _ensure()


def release_thread_state() -> None:
    """Does nothing on a thread that holds none."""
    if hasattr(_held, "token"):
        _release(vars(_held).pop("token"))
