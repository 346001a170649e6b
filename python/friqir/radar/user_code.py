# SPDX-License-Identifier: GPL-3.0-or-later
"""Loading a user's function by name, and saying where it failed."""

import importlib
import sys
import traceback
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any

from .. import checks
from ..errors import InputError

_NOT_THEIRS = f"{Path(__file__).parents[1]}/", importlib.__file__, "<frozen"
_FORM = "like my.py:find, or package.module:find"


def failure(error: BaseException) -> str:
    """The exception, with the last line that it passed in the first file that is not ours."""
    steps = traceback.extract_tb(error.__traceback__)
    theirs = [step for step in steps if not step.filename.startswith(_NOT_THEIRS)]
    lines = [step.lineno for step in theirs if step.filename == theirs[0].filename]
    place = f" at {theirs[0].filename}:{lines[-1]}" if theirs else ""
    return f"{type(error).__name__}{place}: {error}".removesuffix(": ")


class _Script:
    """A file that runs as a module of its own, and can import those beside it.

    A copy or a pickle carries its text and runs it afresh, so a cluster's workers need no file.
    """

    def __init__(self, path: str, source: bytes) -> None:
        self._path, self._source = path, source
        if (folder := str(Path(path).resolve().parent)) not in sys.path:
            sys.path.append(folder)
        self.module = ModuleType(f"friqir_stage_{Path(path).stem}")
        self.module.__file__ = path
        sys.modules[self.module.__name__] = self.module  # where dataclasses look for it
        exec(compile(source, path, "exec"), vars(self.module))

    def __reduce__(self) -> tuple[Any, ...]:
        return _Script, (self._path, self._source)


class NamedFunction:
    """The function that ``my.py:find`` or ``package.module:find`` names.

    Those that are given the same `scripts` share one module for each file.
    """

    def __init__(self, name: str, scripts: dict[str, _Script]) -> None:
        origin, _, attribute = name.rpartition(":")
        if not origin or not attribute.isidentifier():
            raise checks.refusal("a stage's function", name, _FORM)
        is_file = origin.endswith(".py") or "/" in origin
        try:
            source = Path(origin).read_bytes() if is_file and origin not in scripts else None
        except OSError as error:
            raise InputError(f"cannot read {origin}: {error.strerror}") from None
        try:
            if source is not None:
                scripts[origin] = _Script(origin, source)
            module = scripts[origin].module if is_file else importlib.import_module(origin)
        except (Exception, SystemExit) as error:
            raise InputError(f"loading {origin} raised {failure(error)}") from error
        if not callable(function := getattr(module, attribute, None)):
            raise InputError(f"{origin} has no function named {attribute}")
        self.__name__, self._scripts = name, scripts
        self.__wrapped__: Callable[..., Any] = function  # `inspect.signature` follows this

    def __call__(self, *arguments: Any) -> Any:
        return self.__wrapped__(*arguments)

    def __reduce__(self) -> tuple[Any, ...]:
        return NamedFunction, (self.__name__, self._scripts)
