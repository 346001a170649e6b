# SPDX-License-Identifier: GPL-3.0-or-later
"""Fuzzes parsers from a seed, under caps on memory and time. Exit status 1 means a fault."""

import argparse
import faulthandler
import random
import resource
import signal
import tempfile
import traceback
from pathlib import Path

from mutations import with_a_value_changed, with_bytes_changed
from parsers import PARSERS, accepts

MOST_BYTES = 2**29  # of address space, beyond what good input needs
MOST_SECONDS = 20  # of processor time for one input. The signal ends the process


def cap_memory(extra):
    """None lifts the cap."""
    used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    _, hard = resource.getrlimit(resource.RLIMIT_AS)
    is_lower = extra is not None and not 0 <= hard < used + extra
    resource.setrlimit(resource.RLIMIT_AS, (used + extra if is_lower else hard, hard))


def fuzz(name, inputs, chance, folder):
    """Returns how many kinds of fault there were, and shows each once."""
    cap_memory(None)
    seeds, faults, accepted = PARSERS[name][1](folder), set(), 0
    verdicts = [accepts(name, seed, folder) for seed in seeds]  # which loads what they need
    assert verdicts[0], f"{name} refuses good input"
    cap_memory(MOST_BYTES)
    for _ in range(inputs):
        data = chance.choice(seeds)
        changed = with_a_value_changed(data, chance) if chance.random() < 0.6 else None
        data = changed or with_bytes_changed(data, chance)
        signal.setitimer(signal.ITIMER_PROF, MOST_SECONDS)
        try:
            is_accepted = accepts(name, data, folder)
        except Exception as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            if (kind := (type(error), place.filename, place.lineno)) not in faults:
                faults.add(kind)
                print(f"{traceback.format_exc()}The input was {data!r}\n", flush=True)
            continue
        accepted += is_accepted
        if is_accepted and len(seeds) < 200:  # so that changes add up
            seeds.append(data)
    print(f"{name}: {inputs} inputs, {accepted} accepted, {len(faults)} faults", flush=True)
    return len(faults)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parsers", nargs="*", help=f"of {', '.join(PARSERS)} (all)")
    parser.add_argument("--inputs", type=int, default=5000, help="for each (5000)")
    parser.add_argument("--seed", type=int, default=1)
    arguments, faults = parser.parse_args(), 0
    faulthandler.register(signal.SIGPROF, chain=True)
    for name in arguments.parsers or PARSERS:
        with tempfile.TemporaryDirectory() as folder:
            faults += fuzz(name, arguments.inputs, random.Random(arguments.seed), Path(folder))
    return bool(faults)


if __name__ == "__main__":
    raise SystemExit(main())
