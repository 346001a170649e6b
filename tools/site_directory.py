# SPDX-License-Identifier: GPL-3.0-or-later
"""Print where, relative to an install prefix, this Python looks for packages."""

import site
import sys
import sysconfig
from pathlib import Path

prefix = Path(sys.argv[1])
searched = [Path(path) for path in site.getsitepackages()]
under_prefix = [path for path in searched if path.is_relative_to(prefix / "lib")]
fallback = Path(sysconfig.get_path("platlib", "posix_prefix", {"platbase": str(prefix)}))
print((under_prefix or [fallback])[0].relative_to(prefix))
