"""Sphinx's settings for the site, which `scripts/docs` builds.

The source folder is the repository's root, so a relative link means the same on GitHub and
in the site.
"""

import sys
from pathlib import Path

import botorch_skewpref

sys.path.insert(0, str(Path(__file__).parent / "_ext"))

project = "botorch-skewpref"
author = "The botorch_skewpref contributors"
release = botorch_skewpref.__version__

extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "github_markdown",
    "api_reference",
]

root_doc = "docs/index"
include_patterns = [
    "README.md",
    "CONTRIBUTING.md",
    "docs/*.md",
    "docs/reference/*.rst",
    "tutorials/*.ipynb",
]
exclude_patterns = [".*", "build", "docs/_build", "tests"]

myst_heading_anchors = 4
nb_execution_mode = "off"
# A widget needs a running kernel, and its scripts would come from a CDN.
nb_mime_priority_overrides = [("html", "application/vnd.jupyter.widget-view+json", None)]
nb_ipywidgets_js = {}

default_role = "literal"
add_module_names = False
autosummary_generate = False
maximum_signature_line_length = 80
python_use_unqualified_type_names = True
toc_object_entries_show_parents = "hide"
napoleon_numpy_docstring = False
napoleon_use_ivar = True

html_theme = "furo"
html_math_renderer = "mathml"
html_title = f"{project} {release}"
html_static_path = ["_static"]
html_css_files = ["site.css"]
html_copy_source = False
html_show_copyright = False
