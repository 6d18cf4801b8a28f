"""Hold every public docstring to numpydoc's validation. For one class, use ``-k NAME``."""

import functools
import inspect

import pytest
from numpydoc.docscrape import get_doc_object
from numpydoc.validate import validate

import shapehaz as sh
import shapehaz.sklearn

PUBLIC = {
    f"{module.__name__}.{name}".removeprefix("shapehaz."): getattr(module, name)
    for module in (sh, sh.sklearn, sh.datasets)
    for name in module.__all__
    if not inspect.ismodule(getattr(module, name))
}
DATA = (sh.Lifetimes, sh.Exposures, sh.Histories)
# An extended summary, a See Also section, and an example outside a class's own docstring.
OPTIONAL = {"ES01", "SA01", "EX01"}


def is_built_by_users(thing):
    return thing in DATA or hasattr(thing, "fit")


def members(cls):
    """Yield the public methods and properties that the package wrote, inherited ones too."""
    for name in dir(cls):
        member = inspect.getattr_static(cls, name)
        if isinstance(member, property):
            code = member.fget
        elif isinstance(member, functools.cached_property):
            code = member.func
        else:
            code = member = getattr(member, "__func__", member)  # as of a class method
        is_python = inspect.isfunction(inspect.unwrap(code))
        if is_python and code.__module__.startswith("shapehaz.") and not name.startswith("_"):
            yield code.__qualname__, member


@functools.cache
def faults(thing):
    found = validate(get_doc_object(thing))["errors"]
    return [(code, words) for code, words in found if code not in OPTIONAL]


@pytest.mark.parametrize("name", PUBLIC)
def test_docstrings_are_complete(name):
    thing = PUBLIC[name]
    sections = get_doc_object(thing)
    found = [(name, *fault) for fault in faults(thing)]
    if inspect.isclass(thing):
        if not is_built_by_users(thing):  # a result, whose constructor users never call
            found = [fault for fault in found if fault[1] != "PR01"]
        if not sections["Examples"]:
            found.append((name, "EX01", "No Examples section found"))
        for where, member in members(thing):
            found += [(where, *fault) for fault in faults(member)]
    if "]_" in " ".join(sections["Summary"]):  # the API's lists would show its internal label
        found.append((name, "SS", "The summary must cite no reference"))
    is_test = name.endswith("_test") or name == "check_shapes"
    if (is_built_by_users(thing) or is_test) and not sections["References"]:
        found.append((name, "RF01", "No References section found"))
    if found:
        pytest.fail("\n".join(" ".join(fault) for fault in found), pytrace=False)


@pytest.mark.parametrize("name", PUBLIC)
def test_help_shows_short_signatures(name):
    """Without ``from __future__ import annotations``, each ``ArrayLike`` fills three lines."""
    thing = PUBLIC[name]
    parts = [thing.__init__, *dict(members(thing)).values()] if inspect.isclass(thing) else [thing]
    for part in filter(inspect.isroutine, parts):
        assert "numpy._typing" not in str(inspect.signature(part))
