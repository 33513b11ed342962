"""Files that are whole or absent, in folders that one process owns."""

import errno
import json
import os
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

import pandas as pd

from market.errors import InputError, InputWarning

LOCK = ".lock"
TIME_FORMAT = "%Y-%m-%d %H:%M"
_HELD = (errno.EAGAIN, errno.EWOULDBLOCK, errno.EACCES, errno.EDEADLK)
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """Write beside `path`, under a name that readers skip, and move it there once it is on disk."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.partial")
    try:
        with partial.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_json(path: Path, content: Any) -> None:
    with replacing(path) as file:
        file.write(
            json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False).encode() + b"\n"
        )


def write_csv(path: Path, table: pd.DataFrame) -> None:
    """Text that a spreadsheet would run gets an apostrophe, which `read_csv` removes."""
    with replacing(path) as file:
        file.write(_as_csv(table))


def write_csv_blocks(path: Path, blocks: Iterable[pd.DataFrame]) -> None:
    """The same, of a table that comes as blocks of rows."""
    with replacing(path) as file:
        for place, block in enumerate(blocks):
            file.write(_as_csv(block, header=not place, date_format=TIME_FORMAT))


def _as_csv(table: pd.DataFrame, **options: Any) -> bytes:
    table = table.rename(columns=_guarded)
    for place, kind in enumerate(table.dtypes):
        if kind.kind == "O":
            table.isetitem(place, table.iloc[:, place].map(_guarded).array)
    text: str = table.to_csv(index=False, lineterminator="\n", **options)
    return text.encode()


def read_csv(path: Path, text_columns: tuple[str, ...]) -> pd.DataFrame:
    table = pd.read_csv(path, dtype=str, keep_default_na=False).rename(columns=_unguarded)
    for column in table:
        if column in text_columns:
            table[column] = table[column].map(_unguarded)
        else:
            with suppress(ValueError):  # Python reads floats back exactly, as pandas need not.
                table[column] = table[column].replace("", "nan").astype(float)
    return table


def _guarded(value: Any) -> Any:
    is_risky = isinstance(value, str) and value.lstrip("'").startswith(_FORMULA_STARTS)
    return f"'{value}" if is_risky else value


def _unguarded(value: str) -> str:
    return value.removeprefix("'") if value.lstrip("'").startswith(_FORMULA_STARTS) else value


def is_unused(folder: Path) -> bool:
    """Whether it is missing, or holds nothing but what a process that died at once may leave."""
    if not folder.is_dir():
        return not folder.exists()
    return all(entry.name == LOCK or entry.name.endswith(".partial") for entry in folder.iterdir())


def require_new_file(path: Path) -> None:
    if os.path.lexists(path):
        raise InputError(
            f"{path}: this already exists, and is never overwritten. Name another file"
        )
    require_unused(path)


def require_unused(folder: Path, advice: str = "") -> None:
    above = next((path for path in folder.absolute().parents if path.exists()), folder)
    if not folder.exists() and not (above.is_dir() and os.access(above, os.W_OK)):
        raise InputError(f"{folder}: cannot be made, as {above} is no folder that may be written")
    if not is_unused(folder):
        raise InputError(
            f"{folder}: this already exists, and is never overwritten. Name another folder{advice}"
        )


@contextmanager
def owning(folder: Path) -> Iterator[None]:
    """Hold the folder's lock. The operating system frees it, however the process ends."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        file = (folder / LOCK).open("ab")
    except OSError as error:
        raise InputError(f"{folder}: cannot be written ({error.strerror})") from None
    with file:
        try:
            _lock(file)
        except OSError as error:
            if error.errno in _HELD:
                raise InputError(f"{folder}: another process is writing to it") from None
            warnings.warn(
                f"{folder}: this file system cannot lock files ({error.strerror}), so nothing "
                "keeps a second process out. Start no other in this folder until this one ends.",
                InputWarning,
                stacklevel=1,
            )
        yield


def _lock(file: IO[bytes]) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
