"""A report of any kind: one self-contained page, its figures, and its tables as a workbook."""

from base64 import b64encode
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib.resources import files
from io import BytesIO
from pathlib import Path
from typing import Any

import pandas as pd
from jinja2 import Environment, StrictUndefined
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from analysis.charts.theme import DPI, SIZE, Size, safe, theme
from analysis.report.workbook import write_workbook
from analysis.runs.files import replacing, write_csv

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
    for the page itself, by heading, with their cells already written as text.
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


def write_page(folder: Path, page: Page) -> Path:
    """Write `figures/`, `tables.xlsx` and, last, `report.html`, whose path is returned."""
    images = [_write_chart(folder / "figures", chart) for chart in page.charts]
    sheets = [*page.tables.items(), *((chart.name, chart.data) for chart in page.charts)]
    write_workbook(folder / "tables.xlsx", sheets)
    source = files(__package__).joinpath("page.html.jinja").read_text(encoding="utf-8")
    jinja = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    figures = list(zip(page.charts, images, strict=True))
    with replacing(path := folder / "report.html") as file:
        file.write(jinja.from_string(source).render(page=page, figures=figures).encode())
    return path


def _write_chart(folder: Path, chart: Chart) -> str:
    """Returns the SVG in base 64."""
    write_csv(folder / f"{chart.name}.csv", chart.data)
    images = _render(chart)
    for suffix, content in images.items():
        with replacing(folder / f"{chart.name}.{suffix}") as file:
            file.write(content)
    return b64encode(images["svg"]).decode()


def _render(chart: Chart) -> dict[str, bytes]:
    images = {}
    with theme():
        figure = Figure(figsize=chart.size, dpi=DPI, layout="constrained")
        FigureCanvasAgg(figure)
        chart.draw(ax := figure.add_subplot())
        ax.set_title(safe(chart.title))
        # Laid out once here, or `savefig` would do that, with a dry run, for each format.
        if layout := figure.get_layout_engine():
            layout.execute(figure)
        figure.set_layout_engine(None)
        for suffix, options in _FORMATS.items():
            figure.savefig(buffer := BytesIO(), format=suffix, **options)
            images[suffix] = buffer.getvalue()
    return images
