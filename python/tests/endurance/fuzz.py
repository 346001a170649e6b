# SPDX-License-Identifier: GPL-3.0-or-later
"""Fuzzes one parser with atheris, guided by coverage. Exit status 1 means that it found a fault."""

import argparse
import os
import random
import sys
import tempfile
import time
import traceback
from pathlib import Path

import atheris
from mutations import with_a_value_changed, with_tar_checksums

with atheris.instrument_imports(include=["gnuradio", "tarfile", "zipfile"]):
    from parsers import PARSERS, accepts


def mutate(data, most, seed):
    chance = random.Random(seed)
    changed = with_a_value_changed(data, chance) if chance.random() < 0.5 else None
    return (changed or with_tar_checksums(atheris.Mutate(data, most)))[:most]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parser", choices=PARSERS)
    parser.add_argument("--seconds", type=float, default=120, help="of processor time (120)")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    name, scratch = arguments.parser, tempfile.TemporaryDirectory()
    folder, tried, accepted, faults = Path(scratch.name), 0, 0, set()
    (corpus := folder / "corpus").mkdir()
    for index, seed in enumerate(PARSERS[name][1](folder)):
        (corpus / str(index)).write_bytes(seed)
    end = time.process_time() + arguments.seconds

    def attempt(data):
        nonlocal tried, accepted
        tried += 1
        try:
            accepted += accepts(name, data, folder)
        except Exception as error:  # go on, and show each kind of fault once
            place = traceback.extract_tb(error.__traceback__)[-1]
            if (kind := (type(error), place.filename, place.lineno)) not in faults:
                faults.add(kind)
                print(f"{traceback.format_exc()}The input was {data!r}\n", flush=True)
        if time.process_time() > end:
            print(f"{name}: {tried} inputs, {accepted} accepted, {len(faults)} faults", flush=True)
            scratch.cleanup()
            os._exit(bool(faults))  # libFuzzer does not return

    options = "-verbosity=0", "-max_len=8192", "-timeout=60", f"-seed={arguments.seed}"
    atheris.Setup([sys.argv[0], str(corpus), *options], attempt, custom_mutator=mutate)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
