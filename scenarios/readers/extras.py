"""Libraries that only some users need, and what to say when one is not installed."""

import importlib
from types import ModuleType

from market.errors import InputError


def import_extra(module: str, extra: str, needed_for: str) -> ModuleType:
    """Import a module of the optional `extra`, or refuse with the command that installs it.

    `needed_for` begins the message, as in "grid.nc: reading a PyPSA network".
    """
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"{needed_for} needs the extra '{extra}' ({error}). "
            f'In ftrsim\'s own folder, run: pip install ".[{extra}]"'
        ) from error
