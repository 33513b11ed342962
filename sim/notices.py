"""How the Python API tells its caller what the command line would print."""

import warnings
from collections.abc import Iterable

from market.errors import InputWarning, ResultWarning


def warn_of_inputs(notes: Iterable[str]) -> None:
    for note in notes:
        warnings.warn(note, InputWarning, stacklevel=3)


def warn_of_results(caveats: Iterable[str]) -> None:
    for caveat in caveats:
        warnings.warn(caveat, ResultWarning, stacklevel=3)
