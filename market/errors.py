"""The two ways in which ftrsim refuses or fails, and the two in which it warns."""


class InputError(ValueError):
    """Bad input. Each problem names its file, place and cause, as far as they are known."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


class SolverError(RuntimeError):
    """A solver crashed, or ended without a usable answer."""


class InputWarning(UserWarning):
    """Something in the input was left out, repaired or assumed."""


class ResultWarning(UserWarning):
    """A result needs care: a slack was used, or something is not proven."""
