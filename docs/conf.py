"""Settings of the site. Build it with: sphinx-build -W docs site"""

from pbfs_xp import __version__

project = "pbfs-xp"
release = __version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx_click"]
html_theme = "furo"
html_show_copyright = False
default_role = "code"  # as backticks are in Markdown
myst_heading_anchors = 3
autodoc_member_order = "bysource"
autodoc_typehints = "none"
smartquotes = False  # it would turn --flag into a dash
