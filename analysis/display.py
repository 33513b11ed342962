"""A result as a notebook shows it: a few sentences, a small table, and any warnings."""

from collections.abc import Iterable, Sequence
from html import escape

import pandas as pd

MOST_ROWS, MOST_WARNINGS = 12, 5


def summary_html(
    title: str,
    sentences: Iterable[str],
    table: pd.DataFrame | None = None,
    warnings: Sequence[str] = (),
    see_also: str = "",
) -> str:
    """All text is plain, and the table's cells are already written as text."""
    parts = [f"<p><strong>{_text(title)}</strong></p>", f"<p>{_text(' '.join(sentences))}</p>"]
    if table is not None and len(table):
        head = _row("th", table.columns)
        body = "".join(_row("td", row) for row in table.head(MOST_ROWS).to_numpy())
        parts.append(f"<table><thead>{head}</thead><tbody>{body}</tbody></table>")
        if len(table) > MOST_ROWS:
            parts.append(f"<p>These are the first {MOST_ROWS} of {len(table):,} rows.</p>")
    if warnings:
        more = len(warnings) - MOST_WARNINGS
        shown = [*warnings[:MOST_WARNINGS], *[f"And {more} more."] * (more > 0)]
        parts.append(f"<ul>{''.join(f'<li>{_text(text)}</li>' for text in shown)}</ul>")
    if see_also:
        parts.append(f"<p><small>{_text(see_also)}</small></p>")
    # Without these classes, a notebook would set the text between two dollar signs as a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def tables_named(names: Iterable[str]) -> str:
    return f"In .tables: {', '.join(names)}."


def _row(tag: str, cells: Iterable[object]) -> str:
    return f"<tr>{''.join(f'<{tag}>{_text(cell)}</{tag}>' for cell in cells)}</tr>"


def _text(value: object) -> str:
    # Some notebooks heed no class, but none looks for a formula across elements.
    return escape(str(value)).replace("$", "<span>$</span>")
