# SPDX-License-Identifier: GPL-3.0-or-later
"""The scheduler's buffers as arrays.

GNU Radio's own way defines a class for each port on each call, which costs more than the rest of
the call and keeps the garbage collector busy.
"""

import ctypes
from functools import cache
from types import SimpleNamespace

import numpy as np

from ..arrays import Array
from ._framing import Port

_address_in = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


@cache
def _typestr(dtype: type) -> str:
    return str(np.dtype(dtype).str)


def view_of(capsule: object, port: Port, items: int) -> Array:
    interface = {
        "data": (_address_in(capsule, None), False),
        "typestr": _typestr(port.dtype),
        "shape": (items,) if port.vlen is None else (items, port.vlen),
        "version": 3,
    }
    return np.asarray(SimpleNamespace(__array_interface__=interface))
