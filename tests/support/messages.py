"""The package's own messages, gathered from its source."""

import ast
from functools import cache
from pathlib import Path

import shapehaz

PACKAGE = Path(shapehaz.__file__).parent
# These rewrite the others' messages, and so would match their own patterns.
_READERS = "_report", "_cli/spelling.py"


@cache
def messages():
    """Return each text of several words, with 1 for a formatted value and 'a' for a name."""
    return [
        text
        for file in PACKAGE.rglob("*.py")
        if not file.relative_to(PACKAGE).as_posix().startswith(_READERS)
        for text in _texts(ast.parse(file.read_text("utf-8")))
        if text.count(" ") > 1
    ]


def _texts(node):
    if isinstance(node, ast.JoinedStr):
        yield "".join(map(_part, node.values))
    elif isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield node.value
    elif not (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)):  # a docstring
        for child in ast.iter_child_nodes(node):
            yield from _texts(child)


def _part(node):
    if isinstance(node, ast.Constant):
        return node.value
    return "'a'" if node.conversion == ord("r") else "1"
