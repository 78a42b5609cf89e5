"""Settings of the site. Build it with: sphinx-build -W docs site"""

from collections import defaultdict

from docutils import nodes
from sphinx.util.nodes import make_refnode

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


def link_names(app, page, page_name):
    """Link each public name in backticks to the reference. The Markdown so stays plain."""
    places = defaultdict(set)
    for name, entry in app.env.get_domain("py").objects.items():
        parts = name.lower().split(".")  # `graph.labels` stands for `Graph.labels`
        # A bare `weights` or `labels` is an argument, and not the property.
        is_callable = entry.objtype in ("function", "class", "method")
        for count in range(1 if is_callable else 2, len(parts) + 1):
            places[".".join([*parts[-count:-1], name.rpartition(".")[2]])].add(entry[:2])
    for literal in list(page.findall(nodes.literal)):
        owner, dot, last = literal.astext().partition("(")[0].rpartition(".")
        found = places[owner.lower() + dot + last]
        if len(found) > 1:  # a method of several classes
            usual = ("pbfs_xp_mpi",) if page_name == "mpi" else ("pbfs_xp.Graph", "pbfs_xp.BFS")
            found = {place for place in found if place[1].startswith(usual)}
        is_plain = not isinstance(literal.parent, (nodes.reference, nodes.title))
        if len(found) == 1 and is_plain and page_name != "command-line":
            (place,) = found
            literal.replace_self(make_refnode(app.builder, page_name, *place, literal.deepcopy()))


def setup(app):
    app.connect("doctree-resolved", link_names)
