"""Sphinx's settings for `make docs`: the Markdown pages, and a reference from the docstrings."""

import firlane

project = "firlane"
release = firlane.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

# Headings get GitHub's anchors, so a link works in both places, and a broken one is reported.
myst_heading_anchors = 4

# A name in single backquotes becomes a link if it is in the reference, and code if not.
default_role = "py:obj"
autodoc_default_options = {"members": True, "inherited-members": "tuple, ndarray"}
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # The docstrings give the types in words.
napoleon_google_docstring = False
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

smartquotes = False  # They would turn the two hyphens of an option into a dash.
html_theme = "furo"
html_title = f"firlane {release}"
html_show_copyright = False
html_copy_source = False


def skip_foreign_names(app, what, name, member, skip, options):
    """Leave out SciPy's own functions, which `firlane.compat.signal` passes on."""
    is_foreign = not (getattr(member, "__module__", None) or "firlane").startswith("firlane")
    return True if what == "module" and is_foreign else None


def setup(app):
    app.connect("autodoc-skip-member", skip_foreign_names)
