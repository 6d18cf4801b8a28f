"""Run the manual's commands. Its Python examples are doctests."""

import contextlib
import doctest
import io
import re
import shlex
from pathlib import Path

import pytest
from support.folders import ROOT
from support.manual import pages, readers_folder

from shapehaz._cli import main

PAGES = {page.relative_to(ROOT).as_posix(): page.read_text("utf-8") for page in pages()}
_WARNING = re.compile(r"^(?:shapehaz: )?warning\b", re.MULTILINE | re.IGNORECASE)


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGES[page], re.MULTILINE | re.DOTALL)


def commands(page):
    """Yield the words of each command after a ``$``, with the output that the page shows."""
    for block in blocks(page, "console"):
        for example in re.split(r"^\$ ", block.replace("\\\n", " "), flags=re.MULTILINE)[1:]:
            line, _, shown = example.partition("\n")
            yield shlex.split(line), shown


def run(program, *arguments):
    if program == "cat":
        return Path(*arguments).read_text("utf-8")
    if program == "head":
        count, name = arguments
        return "".join(Path(name).read_text("utf-8").splitlines(keepends=True)[: -int(count)])
    assert program == "shapehaz"
    printed = io.StringIO()
    with (
        contextlib.redirect_stdout(printed),
        contextlib.redirect_stderr(printed),
        contextlib.suppress(SystemExit),
    ):
        main(list(arguments))
    return printed.getvalue()


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "console")])
def test_commands_print_what_the_page_shows(page, tmp_path):
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    with readers_folder(tmp_path):
        for words, shown in commands(page):
            printed = run(*words)
            assert doctest.OutputChecker().check_output(shown, printed, flags), printed
            # An ellipsis may shorten a warning, but not hide it.
            assert len(_WARNING.findall(shown)) == len(_WARNING.findall(printed)), printed


@pytest.mark.parametrize("page", PAGES)
def test_no_example_escapes_being_run(page):
    assert "doctest: +SKIP" not in PAGES[page]
    assert all(block.startswith(">>> ") for block in blocks(page, "python"))
    assert not any(re.search(r"^shapehaz ", block, re.MULTILINE) for block in blocks(page, "sh"))
