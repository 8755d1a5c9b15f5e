"""Lets plain GitHub Markdown and notebooks serve as the site's sources.

The sidebar is made from the links in the index, and a link to a folder gets a target that
exists in the site. Formulas become MathML, which needs no script from a CDN.
"""

import json
import os
import re
from pathlib import Path

from docutils import nodes
from docutils.utils.math.latex2mathml import tex2mathml
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator

LINK_TARGET = re.compile(r"(?<=\]\()[\w./-]+(?=\))")
TABLE_ROW = re.compile(r"^\|.*", re.MULTILINE)
WIDGET = "application/vnd.jupyter.widget-view+json"
LISTED_PAGE = re.compile(r"^- \[(.+?)\]\(([\w./-]+)\.(?:md|ipynb)\)", re.MULTILINE)


def hidden_toctree(caption: str, entries: list[str]) -> str:
    """MyST source that puts `entries` in the sidebar, and shows nothing on the page."""
    return "\n".join(
        ["", "```{toctree}", ":hidden:", f":caption: {caption}", "", *entries, "```\n"]
    )


def add_sidebar(app: Sphinx, docname: str, source: list[str]) -> None:
    """Make a part of the sidebar from each section of the index that lists pages."""
    if docname != app.config.root_doc:
        return
    for section in source[0].split("\n## ")[1:]:
        entries = [f"{title} <{path}>" for title, path in LISTED_PAGE.findall(section)]
        if entries:
            source[0] += hidden_toctree(section.partition("\n")[0], entries)


def redirect_folder_links(app: Sphinx, docname: str, source: list[str]) -> None:
    """Send a link to a folder of pages to the index, and one to a folder of one file to it."""
    here = Path(app.env.doc2path(docname)).parent
    index = os.path.relpath(app.env.doc2path(app.config.root_doc), here)

    def target(match: re.Match[str]) -> str:
        folder = here / match[0]
        files = list(folder.iterdir()) if folder.is_dir() else []
        if any(file.suffix in (".md", ".ipynb") for file in files):
            return Path(index).as_posix()
        if len(files) == 1:
            return files[0].relative_to(here).as_posix()
        return match[0]

    source[0] = LINK_TARGET.sub(target, source[0])


def keep_errors_with_figures(app: Sphinx, docname: str, source: list[str]) -> None:
    """Let no line of a table break at a ±."""
    source[0] = TABLE_ROW.sub(lambda row: row[0].replace(" ± ", "\xa0±\xa0"), source[0])


def drop_widgets(app: Sphinx, docname: str, source: list[str]) -> None:
    """Leave out a notebook's widgets, which without a kernel show only their `repr`."""
    if app.env.doc2path(docname).suffix == ".ipynb":
        notebook = json.loads(source[0])
        for cell in notebook["cells"]:
            if "outputs" in cell:
                cell["outputs"] = [o for o in cell["outputs"] if WIDGET not in o.get("data", {})]
        source[0] = json.dumps(notebook)


def write_mathml(translator: HTML5Translator, node: nodes.Element) -> None:
    """Write a formula as MathML."""
    translator.body.append(tex2mathml(node.astext(), as_block=isinstance(node, nodes.math_block)))
    raise nodes.SkipNode


def write_front_page(app: Sphinx, error: Exception | None) -> None:
    """Redirect the site's root, where a web server looks, to the index."""
    if error is None and app.builder.format == "html":
        index = app.builder.get_target_uri(app.config.root_doc)
        page = f'<!doctype html><meta http-equiv="refresh" content="0; url={index}">\n'
        (app.outdir / "index.html").write_text(page, encoding="utf-8")


def setup(app: Sphinx) -> None:
    """Register the extension."""
    app.connect("source-read", add_sidebar)
    app.connect("source-read", redirect_folder_links)
    app.connect("source-read", keep_errors_with_figures)
    app.connect("source-read", drop_widgets)
    app.connect("build-finished", write_front_page)
    app.add_html_math_renderer("mathml", (write_mathml, None), (write_mathml, None))
