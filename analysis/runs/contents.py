"""The list of a folder's files, by which one that is missing, cut short or foreign is told."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from analysis.runs.files import write_json
from analysis.runs.manifest import read_json
from analysis.wording import listed
from market.errors import InputError

CONTENTS = "contents.json"
MOST_NAMED = 5

Contents = Mapping[str, int | None]
"""By its path in the folder, a Parquet part's rows or a text file's lines. None is unknown."""
SOME = -1
"""Rows whose number is not known, but for that it is not zero."""


def part_name(table: str, part: int) -> str:
    return f"{table}/part-{part:05}.parquet"


def entry_of(name: str) -> str:
    """The table that a part belongs to. Any other file stands for itself."""
    return name.rpartition("/")[0] if name.endswith(".parquet") else name


def files_in(folder: Path, pattern: str) -> list[str]:
    """Without the hidden files and caches that systems leave, which pandas skips too."""
    paths = (path.relative_to(folder) for path in folder.glob(pattern) if path.is_file())
    return sorted(
        path.as_posix()
        for path in paths
        if not any(part.startswith((".", "_")) for part in path.parts)
    )


def read_contents(folder: Path) -> Contents:
    return read_json(folder / CONTENTS)


def list_contents(folder: Path, names: Iterable[str], *, anew: bool = False) -> None:
    """Enter these files as they now are."""
    sizes = {name: _size(folder / name) for name in names}
    write_json(folder / CONTENTS, sizes if anew else {**read_contents(folder), **sizes})


def damage_to(
    folder: Path, contents: Contents, only: str | None = None, is_finished: bool = True
) -> Iterator[str]:
    """What is wrong with the listed files, or with those of `only` one table.

    Of a single table only the parts' footers are read, as its reader goes on to read the rest.
    """
    entries = defaultdict[str, dict[str, int | None]](dict)
    for name, size in contents.items():
        entries[entry_of(name)][name] = size
    for entry, sizes in entries.items():
        if only not in (None, entry):
            continue
        if not (folder / entry).exists():
            yield f"{folder / entry}: it is missing"
        elif entry in sizes:
            yield from text_damage(folder / entry, sizes[entry])
        else:
            yield from _table_damage(folder, entry, sizes, only is None, is_finished)


def require_undamaged(problems: Iterable[str], remedy: str) -> None:
    if found := list(dict.fromkeys(problems)):
        raise InputError(*found[:-1], f"{found[-1]}. {remedy}")


def text_damage(path: Path, lines: int | None = None) -> Iterator[str]:
    try:
        text = path.read_bytes()
    except OSError as error:
        yield f"{path}: " + (
            f"it cannot be read ({error.strerror})" if path.exists() else "it is missing"
        )
        return
    found = text.count(b"\n")
    if path.suffix == ".json":
        try:
            read_json(path)
        except InputError as error:
            yield str(error)
    elif lines is not None and (found < lines or (found > lines and path.suffix == ".csv")):
        yield f"{path}: it has {found:,} whole lines, and was written with {lines:,}"
    elif path.suffix in (".csv", ".toml") and not text.endswith(b"\n"):
        yield f"{path}: it is cut short" if text else f"{path}: it is empty"


def named_few(names: Sequence[str]) -> str:
    more = len(names) - MOST_NAMED
    return listed([*names[:MOST_NAMED], f"{more:,} more"] if more > 0 else list(names))


def span_of(footer: Any, column: str) -> tuple[Any, Any] | None:
    """The least and the greatest value in a part's column, if it has any."""
    if column not in (names := footer.schema.names) or not footer.num_rows:
        return None
    groups = (footer.row_group(n) for n in range(footer.num_row_groups))
    spans = [group.column(names.index(column)).statistics for group in groups]
    if not all(span is not None and span.has_min_max for span in spans):
        return None
    return min(span.min for span in spans), max(span.max for span in spans)


def _size(path: Path) -> int:
    if path.suffix == ".parquet":
        return int(pq.read_metadata(path).num_rows)
    return path.read_bytes().count(b"\n")


def _table_damage(
    folder: Path, table: str, sizes: Contents, is_read_whole: bool, is_finished: bool
) -> Iterator[str]:
    found, footers = files_in(folder, f"{table}/**/*"), {}
    for name in found:
        if name in sizes:
            try:
                with pq.ParquetFile(folder / name, page_checksum_verification=True) as part:
                    if is_read_whole:
                        part.read(use_threads=False)
                    footers[name] = part.metadata
            except (OSError, ValueError, pa.ArrowException) as error:
                yield f"{folder / name}: it cannot be read ({str(error).strip().rstrip('.')})"
        # A run that broke off may have written some parts of its next day.
        elif is_finished or not Path(name).match("part-?????.parquet"):
            yield f"{folder / name}: it is no part of this table, and should be moved away"
    rows = [size for size in sizes.values() if size is not None and size != SOME]
    if len(found) == len(footers) == 1 < len(rows) and _holds_all(footers[found[0]], rows):
        return
    if missing := [Path(name).name for name in sorted(sizes.keys() - set(found))]:
        yield f"{folder / table}: it is missing {named_few(missing)}"
    months_seen = set()
    for name, footer in footers.items():
        day, size = int(Path(name).stem.removeprefix("part-")), sizes[name]
        hours, months = span_of(footer, "hour"), span_of(footer, "month")
        if size == SOME and not footer.num_rows:
            yield f"{folder / name}: it has no rows"
        elif size not in (None, SOME, footer.num_rows):
            yield f"{folder / name}: it has {footer.num_rows:,} rows, and should have {size:,}"
        elif hours and not hours[0] // 24 == hours[1] // 24 == day:
            yield f"{folder / name}: it holds hours {hours[0]} to {hours[1]}, of another part"
        elif months and not hours and months in months_seen:
            yield f"{folder / name}: it holds {months[0]}, as an earlier part does"
        months_seen.add(months)


def _holds_all(footer: Any, rows: Sequence[int]) -> bool:
    """Whether the parts have been joined into this one, which loses nothing."""
    return bool(footer.num_rows == sum(rows) > max(rows))
