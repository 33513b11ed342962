"""The manual's site, which `make docs` builds. It needs no network, to build or to read.

The pages are plain Markdown, so that they read on a git host too.
"""

import re
from pathlib import Path

import typer
from docutils import nodes
from math_core import LatexError, LatexToMathML
from pygments.lexers import TextLexer
from sphinx.util import logging

from sim.cli import app as ftrsim

project = "ftrsim"
extensions = ["myst_parser"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
# So that "$50 and $100" is money, and no equation.
myst_dmath_allow_digits = False
myst_dmath_allow_space = False
smartquotes = False

html_theme = "furo"
html_title = "ftrsim"
html_static_path = ["_static"]
html_css_files = ["site.css"]
html_math_renderer = "mathml"
html_show_copyright = False
html_show_sourcelink = False
html_use_index = False

FOLDERS = {"How-to guides": "how-to", "Explanation": "explanation", "Reference": "reference"}


def add_navigation(app, page, source):
    """The sidebar has the sections and links of index.md, and then any other page of a folder."""
    if page != "index":
        return
    for heading, text in re.findall(r"^## (.*?)\n(.*?)(?=^## |\Z)", source[0], re.M | re.S):
        pages = re.findall(r"^(?:-|\|) \[.*?\]\(([\w/-]+)\.md\)", text, re.M)
        if heading in FOLDERS:
            files = sorted(Path(app.srcdir, FOLDERS[heading]).glob("*.md"))
            pages += [f"{file.parent.name}/{file.stem}" for file in files]
        if pages:
            entries = "\n".join(dict.fromkeys(pages))
            source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {heading}\n{entries}\n```\n"


def add_flags(app, page, source):
    """The page of commands ends with a table of each one's flags, made from the command itself."""
    if page != "reference/commands":
        return
    source[0] += "\n## Flags\n"
    for name, command in typer.main.get_command(ftrsim).commands.items():
        if command.params:
            rows = "".join(map(flag_row, command.params))
            source[0] += (
                f"\n### ftrsim {name}\n\n| flag | default | meaning |\n|---|---|---|\n{rows}"
            )


def flag_row(flag):
    if flag.param_type_name == "argument":
        usage = flag.metavar or flag.name.upper()
    else:
        usage = f"{' / '.join([*flag.opts, *flag.secondary_opts])} {flag.metavar or ''}".strip()
    is_unset = flag.default is None or flag.default is False
    default = "required" if flag.required else "" if is_unset else str(flag.default)
    cells = (cell.replace("|", r"\|") for cell in (f"`{usage}`", default, flag.help))
    return f"| {' | '.join(cells)} |\n"


def write_equation(writer, node):
    is_block = isinstance(node, nodes.math_block)
    try:
        mathml = LatexToMathML().convert_with_local_state(node.astext(), displaystyle=is_block)
    except LatexError as error:
        logging.getLogger(__name__).warning("bad equation: %s", error, location=node)
    else:
        writer.body.append(f'<div class="equation">{mathml}</div>' if is_block else mathml)
    raise nodes.SkipNode


def setup(app):
    app.connect("source-read", add_navigation)
    app.connect("source-read", add_flags)
    app.add_html_math_renderer("mathml", (write_equation, None), (write_equation, None))
    # Pygments has no lexer for CSV.
    app.add_lexer("csv", TextLexer)
