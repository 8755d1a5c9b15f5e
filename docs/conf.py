"""Sphinx's settings for the site, which `scripts/docs` builds.

The source folder is the repository's root, so a relative link means the same on GitHub and
in the site.
"""

import logging
import sys
from pathlib import Path

import botorch_skewpref

sys.path.insert(0, str(Path(__file__).parent / "_ext"))

# Ax announces its database driver when it is imported.
logging.getLogger("ax.storage.sqa_store.with_db_settings_base").disabled = True

project = "botorch-skewpref"
author = "The botorch_skewpref contributors"
release = botorch_skewpref.__version__

extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "plain_pages",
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
nb_ipywidgets_js = {}  # These scripts would come from a CDN.

default_role = "literal"
add_module_names = False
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
