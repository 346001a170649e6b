# SPDX-License-Identifier: GPL-3.0-or-later
"""GNU Radio blocks: a few lines each round the array layers, one to a file.

`runtime` is what they all stand on. Modules that start with an underscore serve a few of them.
"""
