"""Settings for Sphinx, which `make docs` runs to build these pages as a site."""

from tflap_hpc import __version__

project, release = "tflap-hpc", __version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.mathjax", "sphinx.ext.napoleon"]
html_theme, html_show_copyright = "furo", False
myst_enable_extensions, myst_heading_anchors = ["dollarmath"], 3
default_role = "literal"  # so that `name` in a docstring is code, as it is in these pages
autodoc_member_order, autodoc_typehints = "bysource", "none"
napoleon_use_ivar = True
