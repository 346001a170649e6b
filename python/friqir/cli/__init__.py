# SPDX-License-Identifier: GPL-3.0-or-later
"""The `friqir` command. Each subcommand is a module with `add_arguments` and `run`."""

from ._main import main

__all__ = ["main"]
