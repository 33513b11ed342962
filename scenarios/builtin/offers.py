"""The transmission offers in Tables 2 and 3 of Aazami and Haghifam (2013)."""

from typing import Literal

from market.case import Block, Flowgate, Line, Shifter


def flowgate_on(line: Line, kind: Literal["steady", "contingency"]) -> Flowgate:
    """Three blocks, each 5% of the normal rating."""
    block_mw = line.rating_mw * 5 / 100
    blocks = tuple(Block(mw=block_mw, price_per_mwh=price) for price in (40, 80, 120))
    return Flowgate(id=f"flowgate-{line.id}", line=line.id, blocks=blocks, kind=kind)


def shifter_on(line_id: str) -> Shifter:
    steps = tuple(Block(mw=mw, price_per_mwh=price) for mw, price in ((5, 10), (10, 15), (15, 20)))
    return Shifter(id=f"shifter-{line_id}", line=line_id, steps=steps)
