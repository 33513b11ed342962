"""From a name or a path to a case."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path

from market.case import Case
from market.errors import InputError
from scenarios.builtin import BUILTIN_CASES
from scenarios.builtin.names import is_builtin
from scenarios.readers.cwe import is_cwe, read_cwe
from scenarios.readers.matpower.reader import read_matpower
from scenarios.readers.native.reader import (
    has_misnamed_tables,
    is_case_folder,
    read_case_folder,
    read_case_workbook,
)
from scenarios.readers.pglib_uc import read_pglib_uc
from scenarios.readers.psse.reader import read_psse
from scenarios.readers.pypsa.csv_folder import is_pypsa_folder
from scenarios.readers.pypsa.reader import read_pypsa
from scenarios.readers.rts_gmlc.reader import is_rts_gmlc, read_rts_gmlc


@dataclass(frozen=True)
class Reader:
    description: str
    accepts: Callable[[Path], bool]
    read: Callable[[Path], Case]


def _file_ending(suffix: str) -> Callable[[Path], bool]:
    return lambda path: path.suffix.lower() == suffix and path.is_file()


READERS = (
    Reader("a MATPOWER .m file", _file_ending(".m"), read_matpower),
    Reader("a PSS/E .raw file", _file_ending(".raw"), read_psse),
    Reader("a PGLib-UC .json file", _file_ending(".json"), read_pglib_uc),
    Reader("an .xlsx workbook", _file_ending(".xlsx"), read_case_workbook),
    Reader("a PyPSA .nc file", _file_ending(".nc"), read_pypsa),
    # These two come before our own tables, which they would pass for, with their buses and lines.
    Reader("a folder in the CWE 2018 layout", is_cwe, read_cwe),
    Reader("a PyPSA folder of CSV files", is_pypsa_folder, read_pypsa),
    Reader("a folder with buses.csv, lines.csv and units.csv", is_case_folder, read_case_folder),
    Reader("an RTS-GMLC folder", is_rts_gmlc, read_rts_gmlc),
)


def load_case(
    source: str | Path,
    base: Path | None = None,
    capacity_factors: Mapping[str, float] | None = None,
) -> Case:
    """Build a built-in case, or read a file or folder. A relative path starts from `base`."""
    is_named = is_builtin(source, BUILTIN_CASES, base or Path())
    if capacity_factors and (is_named or not is_cwe(_existing_path(source, base or Path()))):
        raise InputError(f"--capacity-factor: {source} is not in the CWE layout, which takes them")
    if is_named:
        return BUILTIN_CASES[str(source)].build()
    path = _existing_path(source, base or Path())
    try:
        if capacity_factors:
            return read_cwe(path, capacity_factors)
        for reader in READERS:
            if reader.accepts(path):
                return reader.read(path)
        if has_misnamed_tables(path):
            # It is refused there, with the name that each table should have.
            return read_case_folder(path)
    except OSError as error:
        raise InputError(f"{error.filename or path}: cannot be read ({error.strerror})") from None
    if (path / "scenario.toml").is_file() and (path / "case").is_dir():
        raise InputError(f"{path}: this is a scenario's folder. Its case is {path / 'case'}")
    if path.suffix.lower() == ".csv" and is_case_folder(path.parent):
        raise InputError(f"{path}: this is one table. The case is its folder, {path.parent}")
    formats = "; ".join(reader.description for reader in READERS)
    raise InputError(f"{path}: this is not a case. A case is one of: {formats}")


def _existing_path(source: str | Path, base: Path) -> Path:
    if not str(source).strip():
        raise InputError("the case's name is empty")
    try:
        path = base / Path(source).expanduser()
        if path.exists():
            return path
    except (OSError, RuntimeError) as error:
        raise InputError(f"{source}: cannot be read ({error})") from None
    nearest = get_close_matches(str(source).lower(), BUILTIN_CASES, n=1)
    hint = f"Did you mean {nearest[0]}?" if nearest else f"Built in: {', '.join(BUILTIN_CASES)}"
    raise InputError(f"{path}: there is no such file, folder or built-in case. {hint}")
