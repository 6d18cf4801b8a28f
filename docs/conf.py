"""Sphinx settings."""

import shapehaz

project = "shapehaz"
release = shapehaz.__version__
copyright = "the shapehaz developers"

extensions = ["myst_parser", "numpydoc", "sphinx.ext.autodoc", "sphinx.ext.autosummary"]
templates_path = ["_templates"]
exclude_patterns = ["_build", "_templates", "data"]
html_theme = "furo"
myst_heading_anchors = 3
myst_enable_extensions = ["dollarmath"]
default_role = "code"

autodoc_default_options = {
    "members": True,
    "inherited-members": "tuple,BaseException",
    # scikit-learn adds these to its estimators, with links into its own manual.
    "exclude-members": "get_metadata_routing,set_fit_request,set_score_request",
}
autodoc_typehints = "none"
numpydoc_show_class_members = False
