"""Writes `docs/reference`: a page for each public module, and one for each name in its `__all__`.

It also links inline code that names a public object, on any page, to that object's entry.
"""

import inspect
import pkgutil
import re
from collections.abc import Iterator
from functools import cached_property
from importlib import import_module
from types import ModuleType
from typing import Any

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.domains.python import ObjectEntry
from sphinx.util.nodes import make_refnode

import botorch_skewpref
from botorch_skewpref.strategies import STRATEGIES

PACKAGE = botorch_skewpref.__name__
OVERVIEW = "docs/api"
FOLDER = "docs/reference"
INTERNAL_MODULES = (f"{PACKAGE}.inference",)
# Users get these from methods, so their constructors are not public.
RETURNED_CLASSES = (
    "ConfidenceReport",
    "HallucinatedGP",
    "PanelReport",
    "Population",
    "Query",
    "SkewPosterior",
)
STRATEGIES_SUMMARY = "The named strategies, read-only."
PROTOCOLS = ("__call__", "__contains__", "__getitem__", "__iter__", "__len__")
# The classes that the manual's usual variables stand for, as in `study.tell`.
VARIABLES = {
    "model": "SkewPreferentialGP",
    "population": "Population",
    "query": "Query",
    "study": "Study",
}


def public_modules() -> Iterator[ModuleType]:
    """The modules below the top one that export names. The top one only repeats some."""
    for found in pkgutil.walk_packages(botorch_skewpref.__path__, f"{PACKAGE}."):
        if "._" not in found.name and found.name not in INTERNAL_MODULES:
            module = import_module(found.name)
            if hasattr(module, "__all__"):
                yield module


def is_ours(cls: type) -> bool:
    """Whether this package defines the class."""
    return cls.__module__.startswith(PACKAGE)


def members(cls: type) -> dict[str, str]:
    """The autodoc directive for each public member that the class or one of our bases defines."""
    found = {}
    for base in filter(is_ours, cls.__mro__):
        for name in [*inspect.get_annotations(base), *vars(base)]:
            if name.startswith("_") and name not in PROTOCOLS:
                continue
            member = inspect.getattr_static(cls, name, None)
            # A field's default may be a function, which makes no method of it.
            is_field = name in getattr(cls, "__dataclass_fields__", ())
            is_method = inspect.isfunction(member) or isinstance(member, classmethod | staticmethod)
            if isinstance(member, property | cached_property):
                found[name] = "autoproperty"
            elif is_method and not is_field:
                found[name] = "automethod"
            elif not re.search(rf"^\s+{name}\b.*:", cls.__doc__ or "", re.MULTILINE):
                found[name] = "autoattribute"  # Its class's docstring does not list it.
    return dict(sorted(found.items(), key=lambda item: (item[0][0] == "_", item[0])))


def heading(title: str) -> list[str]:
    """A page's title."""
    return [title, "=" * len(title), ""]


def member_docstring(cls: type, member: str) -> tuple[str, bool]:
    """A member's docstring and whether it is ours. Another library's is only referred to."""
    for base in cls.__mro__:
        found = vars(base).get(member)
        if (inspect.isroutine(found) or inspect.isdatadescriptor(found)) and found.__doc__:
            if is_ours(base):
                return inspect.cleandoc(found.__doc__), True
            library = base.__module__.partition(".")[0]
            return f"Overrides `{base.__name__}.{member}` of {library}.", False
    return "", True


# autosummary's own tables warn about a shape such as `... x d`, whose dots end its sentence.
def summary_table(docstrings: dict[str, str], indent: str = "") -> list[str]:
    """A table of links, each with the first paragraph of its docstring."""
    lines = [".. list-table::", "   :class: summary", ""]
    for name, docstring in docstrings.items():
        summary = " ".join(docstring.partition("\n\n")[0].split())
        lines += [f"   * - :py:obj:`~{name}`", f"     - {summary}"]
    return [indent + line for line in [*lines, ""]]


def class_entry(name: str, cls: type) -> list[str]:
    """A class with its members, and a table of them if they are many."""
    directives = members(cls)
    lines = [f".. autoclass:: {name}"]
    lines += ["   :show-inheritance:", ""] if shown_bases(cls) else [""]
    methods = [member for member in directives if directives[member] == "automethod"]
    attributes = [member for member in directives if member not in methods]
    for title, group in (("Methods", methods), ("Attributes", attributes)):
        if group and len(directives) > 5:
            lines += [f"   .. rubric:: {title}", ""]
            docstrings = {f"{name}.{member}": member_docstring(cls, member)[0] for member in group}
            lines += summary_table(docstrings, indent="   ")
    for member in methods + attributes:
        lines += [f"   .. {directives[member]}:: {member}", ""]
    return lines


def strategies_entry() -> list[str]:
    """The named strategies, whose `repr` would say little."""
    lines = [
        ".. py:data:: STRATEGIES",
        "   :type: Mapping[str, Strategy]",
        "",
        f"   {STRATEGIES_SUMMARY} `suggest_duel` and `Study` take any of these names.",
        "   :doc:`/docs/strategies` defines each, and says when to use it.",
        "",
        ".. csv-table::",
        "   :header: name, model, first option",
        "",
    ]
    for name, strategy in STRATEGIES.items():
        model = strategy.model_class.__name__
        model = "any" if model == "PreferentialGP" else f"`{model}`"
        first = "both jointly" if strategy.incumbent is None else f"`{strategy.incumbent}`"
        lines.append(f"   `{name}`, {model}, {first}")
    return lines


def name_page(module: ModuleType, name: str) -> list[str]:
    """The page of one public name."""
    thing = getattr(module, name)
    source = PACKAGE if name in botorch_skewpref.__all__ else module.__name__
    lines = [*heading(name), f".. currentmodule:: {module.__name__}", ""]
    lines += [".. code-block:: python", "", f"   from {source} import {name}", ""]
    if thing is STRATEGIES:
        return lines + strategies_entry()
    if inspect.isclass(thing):
        return lines + class_entry(name, thing)
    return [*lines, f".. {'autofunction' if callable(thing) else 'autodata'}:: {name}"]


def module_page(module: ModuleType) -> list[str]:
    """The page of one module, which leads to those of its names."""
    short_name = module.__name__.removeprefix(f"{PACKAGE}.")
    lines = [*heading(short_name), f".. automodule:: {module.__name__}", ""]
    docstrings = {name: inspect.getdoc(getattr(module, name)) or "" for name in module.__all__}
    if "STRATEGIES" in docstrings:
        docstrings["STRATEGIES"] = STRATEGIES_SUMMARY
    lines += summary_table(docstrings)
    entries = [f"   {short_name}.{name}" for name in module.__all__]
    return [*lines, ".. toctree::", "   :hidden:", "", *entries]


def pages() -> dict[str, str]:
    """The reStructuredText of each page, by its name."""
    found = {}
    for module in public_modules():
        short_name = module.__name__.removeprefix(f"{PACKAGE}.")
        found[short_name] = module_page(module)
        found |= {f"{short_name}.{name}": name_page(module, name) for name in module.__all__}
    return {name: "\n".join(lines) + "\n" for name, lines in found.items()}


def write_pages(app: Sphinx) -> None:
    """Replace the generated pages."""
    folder = app.srcdir / FOLDER
    folder.mkdir(exist_ok=True)
    for stale in folder.glob("*.rst"):
        stale.unlink()
    for name, text in pages().items():
        (folder / f"{name}.rst").write_text(text, encoding="utf-8")


def add_sidebar(app: Sphinx, docname: str, source: list[str]) -> None:
    """List the modules' pages under the overview, in the order in which it names them."""
    if docname == OVERVIEW:
        names = sorted((module.__name__ for module in public_modules()), key=source[0].find)
        entries = [f"/{FOLDER}/{name.removeprefix(f'{PACKAGE}.')}" for name in names]
        source[0] += "\n".join(["", "```{toctree}", ":hidden:", "", *entries, "```\n"])


def shown_bases(cls: type) -> list[str]:
    """The nearest bases that are public, ours or another library's."""
    shown = []
    for base in cls.__bases__:
        if base.__module__ in ("abc", "typing") or base in (object, tuple):
            continue
        if not is_ours(base):
            shown.append(f"`{base.__module__}.{base.__name__}`".replace("builtins.", ""))
            continue
        package = import_module(base.__module__.partition("._")[0])
        if base.__name__ in getattr(package, "__all__", ()):
            shown.append(f":class:`~{package.__name__}.{base.__name__}`")
        else:
            shown += shown_bases(base)
    return list(dict.fromkeys(shown))


def replace_bases(app: Sphinx, name: str, cls: type, options: Any, bases: list[Any]) -> None:
    """Name public bases in place of private mixins."""
    bases[:] = shown_bases(cls)


def tidy_signature(
    app: Sphinx, what: str, name: str, thing: Any, options: Any, signature: str | None, returns: Any
) -> tuple[str, Any] | None:
    """Hide a constructor that is not public, and name a default that is a function or class."""
    if what == "class" and name.rpartition(".")[2] in RETURNED_CLASSES:
        return "", ""
    if signature and "<" in signature:
        return re.sub(r"<(?:function |class ')(?:\w+\.)*(\w+)'?>", r"\1", signature), returns
    return None


def replace_foreign_docstring(
    app: Sphinx, what: str, name: str, thing: Any, options: Any, lines: list[str]
) -> None:
    """Refer to another library's docstring, where an override would inherit all of it."""
    if what in ("method", "property"):
        module, class_name, member = name.rsplit(".", 2)
        docstring, is_own = member_docstring(getattr(import_module(module), class_name), member)
        if not is_own:
            lines[:] = [docstring, ""]


def link_targets(app: Sphinx, with_ambiguous: bool) -> dict[str, ObjectEntry]:
    """Each documented object, by its full name and by its name within its module."""
    objects = app.env.domains.python_domain.objects
    targets = dict(objects)
    for module in app.env.domains.python_domain.modules:
        inside = [name for name in objects if name.startswith(f"{module}.")]
        targets |= {name.removeprefix(f"{module}."): objects[name] for name in inside}
    if with_ambiguous:
        return targets
    # `effective_sample_size` may mean the method, and a plain word such as `serve` the command.
    methods = {name.rpartition(".")[2] for name in objects if objects[name].objtype == "method"}
    ambiguous = methods | {name for name in targets if name.isalpha() and name.islower()}
    return {name: entry for name, entry in targets.items() if name not in ambiguous}


def is_in_link(node: nodes.Node) -> bool:
    """Whether a link or a signature holds the node."""
    is_link = isinstance(node, nodes.reference | addnodes.desc_signature)
    return is_link or (node.parent is not None and is_in_link(node.parent))


def link_public_names(app: Sphinx, doctree: nodes.document, docname: str) -> None:
    """Link inline code such as `Study`, `study.tell(query)` or `docs/web.md` to its entry."""
    targets = link_targets(app, with_ambiguous=docname == OVERVIEW)
    for code in list(doctree.findall(nodes.literal)):
        name = code.astext().partition("(")[0]
        owner, _, member = name.partition(".")
        if member and owner in VARIABLES:
            name = f"{VARIABLES[owner]}.{member}"
        if name in targets:
            page, anchor = targets[name].docname, targets[name].node_id
        elif member == "md" and owner in app.env.found_docs:  # As docstrings cite the manual.
            page, anchor = owner, None
        else:
            continue
        if not is_in_link(code) and (page != docname or member):
            link = make_refnode(app.builder, docname, page, anchor, code.deepcopy())
            code.parent.replace(code, link)


def setup(app: Sphinx) -> None:
    """Register the extension."""
    app.connect("builder-inited", write_pages)
    app.connect("source-read", add_sidebar)
    app.connect("autodoc-process-bases", replace_bases)
    app.connect("autodoc-process-signature", tidy_signature)
    app.connect("autodoc-process-docstring", replace_foreign_docstring, priority=400)
    app.connect("doctree-resolved", link_public_names)
