# SPDX-License-Identifier: GPL-3.0-or-later
"""Parsing the command line, and turning every ending into one message and an exit status."""

import argparse
import ast
import atexit
import io
import os
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NoReturn

from .. import __version__
from ..apps.spool import json_pieces
from ..errors import SEE_DOCTOR, InputError, JobFailed, writing
from ._command import ENDINGS, INTERRUPTED, Report, load, number, say, silence

_FAILED, _BAD_INPUT = 1, 2  # exit statuses


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # Without abbreviations, a flag added later cannot break a script.
        super().__init__(**options, allow_abbrev=False)
        self._negative_number_matcher = re.compile(r"-\.?\d")  # -1e3 is a value, not a flag

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def _parser(argv: Sequence[str]) -> argparse.ArgumentParser:
    """Imports only the command that is asked for, so that `doctor` needs nothing that it checks."""
    asked = next((word for word in argv if not word.startswith("-")), None)
    parser = _Parser(prog="friqir", description="OFDM radar and link, robust to IQ imbalance.")
    parser.add_argument("--version", action="version", version=f"friqir {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for path in sorted(Path(__file__).parent.glob("[!_]*.py")):
        name, about = path.stem, ast.get_docstring(ast.parse(path.read_bytes())) or ""
        command = commands.add_parser(name, help=about.partition("\n")[0], description=about)
        if name == asked:
            load(f".{name}").add_arguments(command)
        command.add_argument("--json", action="store_true", help="print one JSON object")
        command.add_argument("--seed", type=number, default=0, help="of all that is random (0)")
    return parser


@contextmanager
def _stdout_to_stderr() -> Iterator[None]:
    """GNU Radio logs to standard output from C++, where it would break the JSON."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        sys.stdout.flush()
        os.dup2(saved, 1)
        os.close(saved)


def _run(arguments: argparse.Namespace) -> Report:
    arguments.seed = load("..checks").seed(arguments.seed) if arguments.seed else 0
    try:
        with _stdout_to_stderr():
            return load(f".{arguments.command}").run(arguments)
    except JobFailed as failure:
        return Report(failure.data, "", str(failure))


def _print(pieces: Iterable[str]) -> None:
    try:
        with writing("standard output"):
            sys.stdout.writelines(pieces)
            print(flush=True)
    except OSError:
        silence(1)  # or Python complains again as it exits
        raise


def _end(status: int, problem: str) -> int:
    say(problem)
    return status


def main(argv: Sequence[str] | None = None) -> int:
    ENDINGS.handle()  # as exceptions, so that drafts are cleaned up
    if sys.stderr is None:
        silence(2)  # or a recording could get that descriptor, and a driver's messages with it
        sys.stderr = os.fdopen(2, "w", errors="backslashreplace")
    if sys.stdout is None:
        return _end(_BAD_INPUT, "standard output is closed")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a file's name may be any bytes
    try:
        argv = sys.argv[1:] if argv is None else argv
        arguments = _parser(argv).parse_args(argv)
        report = _run(arguments)
        if arguments.json or report.text:
            text = [report.text] if isinstance(report.text, str) else report.text
            _print(json_pieces(report.data) if arguments.json else text)
        status = INTERRUPTED if report.was_interrupted else _FAILED
        return _end(status, report.problem) if report.problem else 0
    except InputError as error:
        return _end(_BAD_INPUT, str(error))
    except KeyboardInterrupt:
        ENDINGS.only_note()  # nothing is left to interrupt but this message
        return _end(INTERRUPTED, "interrupted")
    except BrokenPipeError:
        silence(2)  # which may be the same pipe
        return _FAILED
    except ImportError as error:
        if ENDINGS.has_come():  # an extension that is loading turns the exception into this one
            return _end(INTERRUPTED, "interrupted")
        return _end(_FAILED, f"{' '.join(str(error).split())[:200]}. {SEE_DOCTOR}")
    except (OSError, MemoryError) as error:
        return _end(_FAILED, str(error) or "out of memory")
    finally:
        atexit.register(ENDINGS.release)
