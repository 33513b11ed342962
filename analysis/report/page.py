"""A report of any kind: one self-contained page, its figures, and its tables as a workbook."""

from base64 import b64encode
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from importlib.resources import files
from io import BytesIO
from pathlib import Path
from textwrap import shorten
from typing import Any

import pandas as pd
from jinja2 import Environment, StrictUndefined
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from analysis.charts.theme import DPI, FONT, GREY, SIZE, Size, safe, theme
from analysis.report import Map
from analysis.report.workbook import write_workbook
from analysis.runs.files import replacing, write_csv

_CONTEXT_INCHES, _LONGEST_CONTEXT = 0.2, 135
_FORMATS: dict[str, dict[str, Any]] = {
    "png": {"metadata": {"Software": None}, "pil_kwargs": {"compress_level": 3}},
    "svg": {"metadata": {"Date": None, "Creator": None}},
    "pdf": {"metadata": {"CreationDate": None, "Creator": None, "Producer": None}},
}


@dataclass(frozen=True, eq=False)
class Chart:
    """`name` is the stem of its files. `draw` fills the axes; `title` is then set above them."""

    name: str
    title: str
    caption: str
    data: pd.DataFrame
    draw: Callable[[Axes], object]
    size: Size = SIZE


@dataclass(frozen=True, eq=False)
class Page:
    """All text is plain, never markup.

    `tables` go into the workbook, by sheet name, before the charts' data. `shown` are tables
    for the page itself, by heading, with their cells already written as text. `context` stands
    under each figure, so that one that is pasted elsewhere still says what it is of.
    """

    title: str
    findings: Sequence[str]
    warnings: Sequence[str] = ()
    charts: Sequence[Chart] = ()
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    assumptions: Mapping[str, str] = field(default_factory=dict)
    notes: Sequence[str] = ()
    command: str = ""
    shown: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    context: str = ""
    topics: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """Further findings, by heading."""


@dataclass(frozen=True)
class _Drawn:
    """`instead` is the sentence that a chart with nothing to show has in place of a picture."""

    chart: Chart
    images: dict[str, bytes]
    instead: str

    @property
    def svg_base64(self) -> str:
        return b64encode(self.images["svg"]).decode()


def write_page(folder: Path, page: Page, mapped: Map = map) -> Path:
    """Write `figures/`, `tables.xlsx` and, last, `report.html`, whose path is returned."""
    drawn = list(mapped(partial(render, context=page.context), page.charts))
    for each in drawn:
        _write_chart(folder / "figures", each)
    sheets = [*page.tables.items(), *((chart.name, chart.data) for chart in page.charts)]
    write_workbook(folder / "tables.xlsx", sheets)
    source = files(__package__).joinpath("page.html.jinja").read_text(encoding="utf-8")
    jinja = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    failed = [note for note in page.notes if "fails the SFT" in note]
    notes = [note for note in page.notes if note not in failed]
    html = jinja.from_string(source).render(
        page=replace(page, warnings=[*failed, *page.warnings], notes=notes),
        figures=[each for each in drawn if not each.instead],
        empty=[each for each in drawn if each.instead],
    )
    with replacing(path := folder / "report.html") as file:
        file.write(html.encode())
    return path


def _write_chart(folder: Path, drawn: _Drawn) -> None:
    write_csv(folder / f"{drawn.chart.name}.csv", drawn.chart.data)
    for suffix, content in drawn.images.items():
        with replacing(folder / f"{drawn.chart.name}.{suffix}") as file:
            file.write(content)


def render(chart: Chart, context: str) -> _Drawn:
    images = {}
    with theme():
        width, height = chart.size
        figure = Figure(
            figsize=(width, height + _CONTEXT_INCHES * bool(context)), dpi=DPI, layout="constrained"
        )
        FigureCanvasAgg(figure)
        chart.draw(ax := figure.add_subplot())
        # Only in the first font, as the others may have no bold and would say so.
        ax.set_title(safe(chart.title), family=FONT)
        if context:
            text = safe(shorten(context, _LONGEST_CONTEXT, placeholder=" …"))
            figure.supxlabel(text, x=0.008, ha="left", size=7, color=GREY)
        # Laid out once here, or `savefig` would do that, with a dry run, for each format.
        if layout := figure.get_layout_engine():
            layout.execute(figure)
        figure.set_layout_engine(None)
        for suffix, options in _FORMATS.items():
            figure.savefig(buffer := BytesIO(), format=suffix, **options)
            images[suffix] = buffer.getvalue()
    is_empty = not (ax.axison or ax.has_data())
    return _Drawn(chart, images, ax.texts[0].get_text().replace(r"\$", "$") if is_empty else "")
