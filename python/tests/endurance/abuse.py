# SPDX-License-Identifier: GPL-3.0-or-later
"""Calls every binding of `_kernels` with wrong arguments, on every SIMD path.

It needs no list of them: it records the calls that `exercise` makes, and changes one argument at
a time. A call may refuse or return, but not crash, hang or take all memory.
"""

import argparse
import inspect
import mmap
import os
import resource
import signal
from collections import defaultdict
from pathlib import Path
from types import WrapperDescriptorType

import numpy as np
from gnuradio.friqir import SpoiledBurst, _kernels
from workload import exercise
from wrong_arguments import copied, wrong_calls

REFUSALS = (
    TypeError,
    ValueError,
    IndexError,
    AttributeError,
    OverflowError,
    RuntimeError,
    SpoiledBurst,
)
_PATIENCE = 5  # seconds of processor time for a call
_MOST_FAULTS = 6  # to show of each binding
_VARIANTS = 3  # calls of each binding to start from, which differ in their shapes


def _is_bound(member):
    """A class that only kernels can make has an `__init__` that refuses everything."""
    return callable(member) and not isinstance(member, WrapperDescriptorType)


def bindings():
    """Each function, constructor and method, as (owner, attribute) by name."""
    found = {}
    for name, value in vars(_kernels).items():
        if inspect.isclass(value):
            members = [key for key in vars(value) if key == "__init__" or key[0] != "_"]
            found |= {f"{name}.{k}": (value, k) for k in members if _is_bound(getattr(value, k))}
        elif callable(value):
            found[name] = _kernels, name
    return found


def record():
    """Good calls by binding, as (arguments, keywords). A method's start with its object."""
    calls, originals = defaultdict(dict), {n: vars(o)[a] for n, (o, a) in bindings().items()}

    def recording(name, original):
        def call(*arguments, **keywords):
            kind = repr([getattr(one, "shape", one is True) for one in arguments])
            if name.endswith("__init__") or len(calls[name]) < _VARIANTS:
                key = id(arguments[0]) if name.endswith("__init__") else kind
                calls[name].setdefault(key, (copied(arguments), keywords))
            return original(*arguments, **keywords)

        return call

    places = bindings()
    for name, (owner, attribute) in places.items():
        setattr(owner, attribute, recording(name, getattr(owner, attribute)))
    exercise()
    for name, (owner, attribute) in places.items():
        setattr(owner, attribute, originals[name])
    return {name: list(variants.values()) for name, variants in calls.items()}


class Trial:
    """Makes calls in a child process, and names those from which it does not come back."""

    def __init__(self):
        self._current, self.faults = mmap.mmap(-1, 512), {}

    def __call__(self, label, function, arguments, keywords):
        if label in self.faults:
            return None
        self._current[:] = label.encode().ljust(512)
        signal.setitimer(signal.ITIMER_PROF, _PATIENCE)
        try:
            return function(*arguments, **keywords)
        except REFUSALS:
            return None

    def run(self, work, *arguments):
        for _ in range(_MOST_FAULTS):
            if not (child := os.fork()):
                try:
                    _limit_memory()
                    work(self, *arguments)
                    os._exit(0)
                except BaseException as error:
                    print(repr(error), flush=True)
                    os._exit(1)
            if not (status := os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])):
                return
            self.faults[label := self._current[:].decode().rstrip()] = status
            print(f"{label}: {signal.strsignal(-status) if status < 0 else 'failed'}", flush=True)


def _limit_memory():
    size = int(Path("/proc/self/statm").read_text().split()[0]) * mmap.PAGESIZE + 2**30
    resource.setrlimit(resource.RLIMIT_AS, (size, size))
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))


def abuse(attempt, name, calls, label):
    """An object that is made in spite of a wrong argument is then used as the good one was."""
    owner, attribute = bindings()[name]
    if attribute != "__init__":
        for call in calls[name]:
            for text, *wrong in wrong_calls(*call):
                attempt(f"{label}: {text}", getattr(owner, attribute), *wrong)
        return
    uses = defaultdict(list)
    for other, variants in calls.items():
        for arguments, keywords in variants[:_VARIANTS]:
            for one in arguments[other.endswith("__init__") :]:
                uses[id(one)].append((other, arguments, keywords))
    most_used = sorted(calls[name], key=lambda call: -len(uses[id(call[0][0])]))
    for (good, *arguments), keywords in most_used[:_VARIANTS]:
        for text, *wrong in wrong_calls(arguments, keywords):
            made = attempt(f"{label}: {text}", owner, *wrong)
            for other, given, named in uses[id(good)] if made is not None else ():
                user, member = bindings()[other]
                given = [made if one is good else one for one in copied(given)]
                call = (user, given[1:]) if member == "__init__" else (getattr(user, member), given)
                attempt(f"{label}: {text}, then {other}", *call, named)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="BINDING", help="such as Ofdm.modulate (all)")
    parser.add_argument("--paths", nargs="+", default=_kernels.simd_paths(), help="(all)")
    names, paths = vars(parser.parse_args()).values()
    calls, trial = record(), Trial()
    if missed := sorted(bindings().keys() - calls.keys()):
        return f"workload.py must call {', '.join(missed)}"
    np.seterr(all="ignore")
    for path in paths:
        _kernels.select_simd_path(path)
        for name in names or calls:
            trial.run(abuse, name, calls, f"{name} on {path}")
        if trial.faults:
            return f"{len(trial.faults)} faults"
    print(f"{len(names or calls)} bindings on {', '.join(paths)}: no faults")
    return 0


if __name__ == "__main__":
    raise SystemExit(main())
