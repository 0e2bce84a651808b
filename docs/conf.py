"""The manual as a site: `make docs`. The pages stay plain Markdown, and the README is the first."""

import inspect
import re
from pathlib import Path
from textwrap import indent

from docutils import nodes
from sphinx.addnodes import pending_xref

import compgraph as cg
from compgraph.cli._parser import make_parser

project = "compgraph"
copyright = "2026, the compgraph developers"
release = version = cg.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx.ext.napoleon"]
templates_path = ["_templates"]
myst_heading_anchors = 4
highlight_language = "none"
smartquotes_action = "D"  # dashes only: quoted words are values to type
default_role = "py:obj"

autosummary_ignore_module_all = False
autosummary_imported_members = True
autodoc_typehints = "none"
autodoc_member_order = "groupwise"
autodoc_default_options = {"members": True, "inherited-members": "BaseException, tuple"}
napoleon_google_docstring = False
napoleon_use_rtype = False
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"compgraph {release}"
html_copy_source = False

NAMES = {
    name: f"{module.__name__}.{name}"
    for module in (cg, cg.orders)
    for name in module.__all__
    if not inspect.ismodule(getattr(module, name))
}
MEMBERS = {name for name in dir(cg.ComponentGraph) if not name.startswith("_")}


def from_root(name):
    """A page of the repository's root, with its links as they read from docs/."""
    text = (Path(__file__).parents[1] / name).read_text(encoding="utf-8")
    text = re.sub(r"\]\((?!https?:|#)", "](../", text)
    return text.replace("](../docs/", "](").replace("](../CONTRIBUTING.md", "](contributing.md")


def complete_page(app, page, source):
    if page == "index":
        source[0] = f"{from_root('README.md')}\n{source[0]}"
    elif page == "contributing":
        source[0] = from_root("CONTRIBUTING.md")
    elif page == "flags":
        for name, parser in make_parser()[1].items():
            source[0] += (
                f"\n{name}\n{'-' * len(name)}\n\n::\n\n{indent(parser.format_help(), '  ')}"
            )


def link_names(app, tree):
    """Link a public name in backquotes, such as `cg.sieve(labels)`, to its reference."""
    page = app.env.docname
    if page.startswith("reference/") or page in ("cpp", "command", "benchmarks"):
        return
    for code in list(tree.findall(nodes.literal)):
        found = re.fullmatch(r"(?:(?:cg|compgraph|orders|graph)\.)*(\w+)(\(.*)?", code.astext())
        if not found or not isinstance(code.parent, nodes.paragraph):
            continue
        if found[1] in NAMES:
            target = NAMES[found[1]]
        elif found[1] in MEMBERS and found[2]:
            target = f"compgraph.ComponentGraph.{found[1]}"
        else:
            continue
        link = pending_xref("", code.deepcopy(), refdomain="py", reftype="obj", reftarget=target)
        link["refwarn"] = True  # api.md has every name, so none can miss its page unseen
        code.replace_self(link)


def hide_constructor(app, kind, name, member, options, signature, returns):
    return ("", None) if member is cg.ComponentGraph else None


def setup(app):
    app.connect("autodoc-process-signature", hide_constructor)
    app.connect("source-read", complete_page)
    app.connect("doctree-read", link_names)
