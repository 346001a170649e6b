# SPDX-License-Identifier: GPL-3.0-or-later
"""The checks of `friqir doctor`. They import only the standard library, and probe the rest."""
