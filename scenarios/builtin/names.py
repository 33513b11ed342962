"""Whether a name means a built-in or a path."""

import warnings
from collections.abc import Container
from pathlib import Path

from market.errors import InputWarning


def is_builtin(source: object, names: Container[str], base: Path = Path()) -> bool:
    """A string that is a built-in's name means the built-in, and `./name` the path."""
    if not (isinstance(source, str) and source in names):
        return False
    if (base / source).exists():
        warnings.warn(
            f"{source} means the built-in. For your own {base / source}, write ./{source}",
            InputWarning,
            stacklevel=2,
        )
    return True
