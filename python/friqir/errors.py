# SPDX-License-Identifier: GPL-3.0-or-later
"""The two ways in which things go wrong."""

SEE_DOCTOR = "`friqir doctor` names the cause and the cure"
"""Ends a message about a fault in the installation."""


class InputError(ValueError):
    """A wrong parameter or an unusable file. The message says what to change."""


class SpoiledBurst(Exception):
    """One burst cannot be used. Those before and after it are not affected."""
