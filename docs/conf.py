"""Sphinx settings."""

import shapehaz

project = "shapehaz"
release = shapehaz.__version__
copyright = "the shapehaz developers"

extensions = ["myst_parser", "numpydoc", "sphinx.ext.autodoc", "sphinx.ext.autosummary"]
templates_path = ["_templates"]
exclude_patterns = ["_build", "_templates", "data"]
myst_heading_anchors = 3
myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]  # GitHub strips backslashes between $$, but not in a fence
default_role = "py:obj"
smartquotes = False  # or a value such as "increasing" could not be copied into Python

html_theme = "furo"
html_title = f"shapehaz {release}"
html_static_path = ["_static"]
html_css_files = ["manual.css"]
toc_object_entries_show_parents = "hide"

# scikit-learn adds these to its estimators, with links into its own manual.
_foreign = ["get_metadata_routing", "set_fit_request", "set_score_request"]
autosummary_context = {"unlisted": ["__init__", *_foreign]}
autodoc_default_options = {
    "members": True,
    "inherited-members": "tuple,BaseException",
    "exclude-members": ",".join(_foreign),
}
autodoc_typehints = "none"
numpydoc_show_class_members = False
