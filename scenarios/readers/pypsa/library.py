"""The PyPSA library, kept quiet and off the internet, and its reader of netCDF files."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from market.errors import InputError
from scenarios.readers.extras import import_extra

LOWEST_VERSION = (1, 4)
"""As in pyproject.toml. Earlier ones lack attributes that are read, and give others less say."""


@dataclass(frozen=True)
class Loaded:
    """A `pypsa.Network`. `rows` has the place in a CSV file of each kind and name of component."""

    network: Any
    is_solved: bool
    rows: dict[tuple[str, str], str] = field(default_factory=dict)


@contextmanager
def empty_network(source: Path) -> Iterator[Any]:
    """To be filled and read within the block."""
    # Where the root logger has no handler, PyPSA would set up logging for the whole program.
    silence, logger = logging.NullHandler(), logging.getLogger("pypsa")
    level = logger.level
    logging.root.addHandler(silence)
    logger.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            pypsa = import_extra("pypsa", "pypsa", f"{source}: reading a PyPSA network")
            _require_recent(pypsa.__version__, source)
            # Otherwise each import of a network asks GitHub for PyPSA's latest version.
            with pypsa.option_context("general.allow_network_requests", False):
                yield pypsa.Network()
    finally:
        logging.root.removeHandler(silence)
        logger.setLevel(level)


def _require_recent(version: str, source: Path) -> None:
    if tuple(map(int, version.split(".")[:2])) < LOWEST_VERSION:
        raise InputError(
            f"{source}: reading it needs PyPSA {'.'.join(map(str, LOWEST_VERSION))} or later, not "
            f'{version}. In ftrsim\'s own folder, run: pip install ".[pypsa]"'
        )


def load_netcdf(path: Path, network: Any) -> Loaded:
    try:
        network.import_from_netcdf(path.resolve())
    except MemoryError:
        raise
    except Exception as error:  # Three libraries are at work, each with errors of its own.
        cause = getattr(error, "strerror", None) or error
        raise InputError(
            f"{path}: PyPSA cannot read this as a network ({cause}). "
            "Write one with n.export_to_netcdf()"
        ) from None
    if network.c.buses.static.empty:
        raise InputError(f"{path}: there are no buses, so this is not a PyPSA network")
    return Loaded(network, network.is_solved)
