"""Notes on the files that lie beside a case's tables, and that no reader took."""

from collections.abc import Iterable
from pathlib import Path

_NOT_DATA = (".md", ".rst", ".toml", ".py", ".ipynb", ".html", ".pdf", ".png", ".svg", ".log")
_NOT_DATA_NAMES = ("readme", "license", "licence", "notice", "thumbs", "desktop")
_TABLES = (".csv", ".xlsx")
_OUR_OUTPUT = ("manifest.json", "report.html")
_NOT_READ = "is not read"


def unread_note(label: str, advice: str = "") -> str:
    return f"{label} {_NOT_READ}; {advice}." if advice else f"{label} {_NOT_READ} with the case."


def unread_files(folder: Path, read: Iterable[Path]) -> list[str]:
    """A note for each file that may hold data, and for each folder of tables."""
    taken = {path.resolve() for path in read}
    taken |= {path.parent for path in taken}
    return [
        unread_note(path.name + "/" * path.is_dir(), _advice(path))
        for path in sorted(folder.iterdir())
        if path.resolve() not in taken and _may_hold_data(path)
    ]


def without_notes_on(files: Iterable[str | Path], notes: Iterable[str]) -> tuple[str, ...]:
    """For files in the case's folder that a scenario or a flag names, and that so are read."""
    starts = tuple(f"{Path(file).name} {_NOT_READ}" for file in files)
    return tuple(note for note in notes if not note.startswith(starts))


def _may_hold_data(path: Path) -> bool:
    # Editors and operating systems keep their own files under these signs.
    if path.name.startswith((".", "~")):
        return False
    if not path.is_dir():
        return path.suffix.lower() not in _NOT_DATA and path.stem.lower() not in _NOT_DATA_NAMES
    names = [entry.name.lower() for entry in path.glob("*")]
    return any(n.endswith(_TABLES) for n in names) and not any(n in _OUR_OUTPUT for n in names)


def _advice(path: Path) -> str:
    is_table = path.suffix.lower() in (".xlsx", ".xls", ".ods", ".tsv", ".parquet")
    return "in a folder, a case's tables are .csv files" if is_table else ""
