"""Formulas must render on GitHub too, which reads Markdown before it looks for inline ones."""

import re

import pytest
from support.folders import ROOT
from support.manual import pages

_FENCE = re.compile(r"^```(\w*).*?\n(.*?)^```", re.MULTILINE | re.DOTALL)
_REFUSED = re.compile(r"\\(?:operatorname|mbox|phantom|newcommand)\b")
_READ_AS_MARKDOWN = re.compile(
    r"""\\[^a-zA-Z\s]   # an escape, which loses its backslash
    | \*                # emphasis
    | (?<![^\W_])_      # the same, unless it follows a letter or a digit
    | <[a-zA-Z/]        # a tag
    """,
    re.VERBOSE,
)


def spoilt(text):
    """Return the formulas that GitHub would refuse, change or not recognise."""
    displayed = [body for language, body in _FENCE.findall(text) if language == "math"]
    found = [formula for formula in displayed if _REFUSED.search(formula)]
    prose = re.sub(r"`[^`]*`", "code", _FENCE.sub("", text))
    for match in re.finditer(r"(?<=(.))\$([^$]*)\$(?=(.))", f" {prose} ", re.DOTALL):
        before, formula, after = match.groups()
        is_apart = before in " \n(" and not after.isalnum()
        is_changed = _REFUSED.search(formula) or _READ_AS_MARKDOWN.search(formula)
        if is_changed or not (is_apart and formula):
            found.append(formula)
    return found


@pytest.mark.parametrize(
    "text",
    [
        r"$(a - t)_+$ and $(t - a)_+$",
        r"$\{x\}$",
        r"$a \, b$",
        r"$a^* + b^*$",
        r"odds$/r$",
        r"the $k$th",
        "$$\nx\n$$",
        "```math\n\\operatorname{var} x\n```",
    ],
)
def test_known_traps_are_found(text):
    assert spoilt(text)


def test_sound_formulas_and_code_pass():
    assert spoilt("$h_0 < h_1$ ($k$-th), `$1,200`\n```math\n(a - t)_+ \\, \\{x\\}\n```") == []


@pytest.mark.parametrize("page", pages(), ids=lambda page: page.relative_to(ROOT).as_posix())
def test_github_renders_every_formula(page):
    assert spoilt(page.read_text("utf-8")) == []
