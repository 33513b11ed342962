"""Amounts of money by account, under headings."""

import numpy as np

from market.arrays import Floats

Sheet = dict[str, Floats]


def post(sheet: Sheet, heading: str, amounts: Floats) -> None:
    sheet[heading] = sheet[heading] + amounts if heading in sheet else amounts


def net(sheet: Sheet, size: int) -> Floats:
    return sum(sheet.values(), np.zeros(size))


def shares(weights: Floats) -> Floats:
    total = weights.sum()
    return weights / total if total > 0 else np.zeros_like(weights)
