"""Money to the cent: what counts as none, and how it is written."""

HALF_CENT = 0.005
"""Money below this is rounding. So it is also the least that operating a breaker must save."""


def dollars(amount: float) -> str:
    return f"{'-' if round(amount, 2) < 0 else ''}${abs(amount):,.2f}"
