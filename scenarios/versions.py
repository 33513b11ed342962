"""The format version of scenario, study and case files."""

from market.errors import InputError

KEY = "format_version"
FORMAT_VERSION = 1
"""A file that states none is of version 1, for ever."""


def require_readable(version: object, place: str) -> None:
    """Checked first, as a newer file's other faults would only mislead."""
    if str(version) != str(FORMAT_VERSION):
        raise InputError(
            f"{place}: this ftrsim reads {KEY} {FORMAT_VERSION}, not {version!r}. "
            "A newer ftrsim may read it"
        )
