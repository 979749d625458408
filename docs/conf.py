"""How Sphinx builds the manual as a site. `scripts/manual.sh` runs it from the top of the clone.

The README is the home page, so that links are the same on the site as among the plain files.
"""

from __future__ import annotations

import re
import shutil
from pathlib import Path
from typing import Any

from docutils import nodes
from latex2mathml.converter import convert

import biqbin

project, release = "biqbin", biqbin.__version__
root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/*.md"]
exclude_patterns = [".*", "build", "dist"]
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
smartquotes = False  # An option's two hyphens must not become a dash.
default_role = "literal"
autodoc_default_options = {"members": True, "member-order": "bysource"}
autodoc_typehints = "none"
napoleon_use_ivar = True
napoleon_use_rtype = False

html_theme, html_title = "furo", f"biqbin {release}"
html_math_renderer = "mathml"
html_show_copyright = html_copy_source = False
html_static_path, html_css_files = ["site.css"], ["site.css"]


def add_navigation(_: Any, page: str, source: list[str]) -> None:
    """Each row of the README's table of pages becomes a part of the sidebar."""
    if page == root_doc:
        for part, links in re.findall(r"(?m)^\| (.*?) \| (\[.*)", source[0].split("## Manual")[1]):
            pages = "\n".join(re.findall(r"\((\S+)\.md\)", links))
            source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {part}\n\n{pages}\n```\n"


def write_formula(writer: Any, node: nodes.Element) -> None:
    """Browsers show MathML by themselves, so the site needs no script from another host."""
    if isinstance(node, nodes.math_block):
        writer.body.append(f'<div class="math">{convert(node.astext(), display="block")}</div>')
    else:
        writer.body.append(convert(node.astext()))
    raise nodes.SkipNode


def copy_home_page(app: Any, error: Exception | None) -> None:
    if not error:
        shutil.copy(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app: Any) -> None:
    app.connect("source-read", add_navigation)
    app.connect("build-finished", copy_home_page)
    app.add_html_math_renderer("mathml", (write_formula, None), (write_formula, None))
