# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs whatever writes files on a disk that is too small, and presses Ctrl-C on it.

The disk is a tmpfs in a private mount namespace, which has no network but loopback.
"""

import argparse
import csv
import json
import os
import random
import re
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from gnuradio.friqir.recording import Recording

from friqir_qa.common import FRIQIR

PRIVATELY = ["unshare", "-rmn"]
PAGE = os.sysconf("SC_PAGESIZE")
PAYLOAD = random.Random(0).randbytes(20_000)

_SMALL = "--subcarriers 64 --cp-len 24 --symbols 64 --preamble-symbols 8 --pilots 8"
_PAIR = "--tx ../sent --rx ../sent"
_RADIO = "--device type=soapy,driver=friqir,clock=reader --symbols 32 --record r"
_ON_AIR = "--carrier-freq 5.8e9 --tx-gain 0"
COMMANDS = {
    "tx": f"tx --payload ../payload -o sent {_SMALL}",
    "rx": "rx ../sent -o payload",
    "sense": f"sense {_PAIR} --map m.npy --plot m.png --detections d.csv --tracks t.csv "
    "--save-calibration c.json",
    "iq": f"iq {_PAIR} --plot iq.png",
    "demo": "demo",
    "papr": f"papr --count 2000 -o . {_SMALL}",
    "ber": f"ber --ebn0 4 --channels 40 --channel awgn --imbalance none --workers 1 -o . {_SMALL}",
    "adaptation": "adaptation --bursts 5 --snr 30 --workers 1 -o .",
    "acquisition": "acquisition --bursts 1 --channels 1 --snr 6 --symbols 32 -o .",
    "paper": "paper --channels 1 --workers 1 -o .",
    "radio-link": f"radio link {_RADIO} {_ON_AIR}",
    "radio-radar": f"radio radar {_RADIO} {_ON_AIR}",
}


def check_whole(path):
    assert not path.name.startswith("."), f"the draft {path.name} was left behind"
    content = path.read_bytes()
    if path.suffix in (".sigmf-data", ".sigmf-meta"):
        recording = Recording(path)
        assert 8 * len(recording) == recording.paths[0].stat().st_size
        assert all(sum(span) <= len(recording) for span in recording.metadata.spans)
    elif path.suffix == ".csv":
        assert content.endswith(b"\n")
        assert len({len(row) for row in csv.reader(content.decode().splitlines())}) == 1
    elif path.suffix == ".json":
        json.loads(content)
    elif path.suffix == ".npy":
        np.load(path)
    elif path.suffix == ".png":
        assert content[-8:-4] == b"IEND"
    else:
        assert content == PAYLOAD if path.name == "payload" else content.endswith(b"\n")


@contextmanager
def disk(folder, pages):
    subprocess.run(["mount", "-t", "tmpfs", "-o", f"size={pages * PAGE}", "x", folder], check=True)
    try:
        yield folder
    finally:
        subprocess.run(["umount", "--lazy", folder], check=True)


def attempt(name, folder, interrupt_after=None, until_full=False):
    """The exit status, the pages of each file left, and the seconds from the first file on."""
    options = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "start_new_session": True}
    # How far a radio runs past --bursts is a matter of timing, so that cannot size a disk for it.
    limit = ["--bursts", "12"] if name.startswith("radio") and not until_full else []
    with subprocess.Popen(
        [*FRIQIR, *COMMANDS[name].split(), *limit], cwd=folder, **options
    ) as process:
        while process.poll() is None and not any(folder.iterdir()):
            time.sleep(0.001)
        began = time.monotonic()
        if interrupt_after is not None:
            time.sleep(interrupt_after)
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGINT)
        said = process.communicate(timeout=600)[1].decode()
    assert "Traceback" not in said, said
    files = [path for path in folder.rglob("*") if path.is_file()]
    for path in files:
        check_whole(path)
    pages = {path.name: path.stat().st_blocks * 512 // PAGE for path in files}
    return process.returncode, pages, time.monotonic() - began, said


def check(name, folder, rounds, chance):
    with disk(folder, 2**16):
        status, needed, seconds, said = attempt(name, folder)
    assert status == 0, said
    for _ in range(rounds):
        room = chance.randint(1, max(sum(needed.values()) // 2, 1))
        with disk(folder, room):
            status, left, _, said = attempt(name, folder, until_full=True)
        assert status == 1, said
        assert re.search(r"(write|to) \S+: No space left", said), said
        if name.startswith("radio") and room > 8:
            assert sum(left.values()) > room / 4, "a live recording must keep what fitted"
        print(f"{name}: a disk of {room} pages has {left}", flush=True)
        with disk(folder, 2**16):
            status, left, _, said = attempt(name, folder, seconds * chance.random() ** 2 / 2)
        assert status in (0, 1, 130, -signal.SIGINT), said
        print(f"{name}: Ctrl-C gives status {status} and {left}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commands", nargs="*", metavar="|".join(COMMANDS), help="(all)")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--private", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if not arguments.private:
        os.execvp(PRIVATELY[0], [*PRIVATELY, sys.executable, *sys.argv, "--private"])
    os.environ["PATH"] += ":/usr/sbin:/sbin"
    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job inherits "ignore"
    with tempfile.TemporaryDirectory() as name:
        (folder := Path(name) / "disk").mkdir()
        (folder.parent / "payload").write_bytes(PAYLOAD)
        making = COMMANDS["tx"].replace("-o sent", "-o ../sent").split()
        subprocess.run([*FRIQIR, *making], cwd=folder, check=True, capture_output=True)
        for command in arguments.commands or COMMANDS:
            check(command, folder, arguments.rounds, random.Random(f"{command} {arguments.seed}"))


if __name__ == "__main__":
    main()
