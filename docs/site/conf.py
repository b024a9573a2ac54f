"""Sphinx's settings for `make docs`.

The source folder is the repository's root, so the links that work on GitHub work in the site too.
"""

import logging
import sys
from pathlib import Path

import cycletest

sys.path.insert(0, str(Path(__file__).parent))

# A highlighting style that Sphinx loads turns on every library's log.
logging.getLogger("qiskit").setLevel(logging.WARNING)

project = "cycletest"
release = cycletest.__version__

extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "mathml",
    "navigation",
    "plain_docstrings",
    "public_members",
]

root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/**"]
exclude_patterns = [".*", "build"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
nb_execution_mode = "off"  # the tests check the stored outputs against a fresh run
smartquotes_action = "D"  # dashes only, so that a quoted "werner:0.5" can be copied

default_role = "literal"
autodoc_default_options = {"members": True}
autodoc_member_order = "groupwise"
# Written out, the type of a state fills three lines. The docstrings say it in words.
autodoc_typehints = "none"
napoleon_attr_annotations = False
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"cycletest {release}"
html_math_renderer = "mathml"
html_static_path = ["static"]
html_css_files = ["site.css"]
html_copy_source = False
html_show_copyright = False
templates_path = ["templates"]
html_additional_pages = {"index": "index.html"}
