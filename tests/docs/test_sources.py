"""What the manual cites is in its bibliography, and what it keeps is used."""

import re
import unicodedata

import pytest
from support.folders import DOCS, ROOT
from support.manual import pages

BIBLIOGRAPHY = DOCS / "reference" / "bibliography.md"
_SOURCE = {".py", ".pyx", ".pxd", ".pxi"}
_NAME = r"[A-Z][\w'-]+"
_CITATION = re.compile(
    rf"({_NAME}(?:(?:,| and| &) (?:(?:de|van|der) )*{_NAME})*)(?: et al\.| and others)?(?:'s?)?"
    r"(?: \(|, )((?:1[89]|20)\d\d)[a-z]?[),;]"
)


def words(text):
    """Put prose on one line, without its code."""
    prose = re.sub(r"^```.*?^```", "", text, flags=re.MULTILINE | re.DOTALL)
    return " ".join(unicodedata.normalize("NFC", prose).split())


def unlisted(text, bibliography):
    """Return the citations for which no entry has both the last author named and the year."""
    entries = re.findall(r"^- (.+?) \((\d{4})[a-z]?\)", bibliography, re.MULTILINE)
    return [
        f"{names} ({year})"
        for names, year in _CITATION.findall(words(text))
        if not any(
            year == listed and names.split()[-1].removesuffix("'s") in re.findall(_NAME, authors)
            for authors, listed in entries
        )
    ]


def test_a_citation_needs_an_entry_with_its_author_and_year():
    bibliography = "- Lin, D. Y. and Wei, L. J. (1989). The robust inference."
    assert unlisted("See Lin and\nWei (1989), or Lin et al. (1989).", bibliography) == []
    text = "Lin and Wei's (1990) errors (Li, 1989; Cox et al., 1989)"
    assert unlisted(text, bibliography) == ["Lin and Wei's (1990)", "Li (1989)", "Cox (1989)"]


@pytest.mark.parametrize(
    "page",
    [page for page in pages() if page != BIBLIOGRAPHY],
    ids=lambda page: page.relative_to(ROOT).as_posix(),
)
def test_every_citation_is_in_the_bibliography(page):
    assert unlisted(page.read_text("utf-8"), BIBLIOGRAPHY.read_text("utf-8")) == []


def test_every_citation_in_the_package_is_in_the_bibliography():
    files = sorted((ROOT / "shapehaz").rglob("*"))
    sources = (file.read_text("utf-8") for file in files if file.suffix in _SOURCE)
    assert unlisted("\n".join(sources), BIBLIOGRAPHY.read_text("utf-8")) == []


def test_the_pictures_kept_are_those_that_the_pages_show():
    shown = {
        name
        for page in pages()
        for name in re.findall(r"!\[[^]]*\]\([^)]*images/([^)]+)\)", page.read_text("utf-8"))
    }
    assert {picture.name for picture in (DOCS / "images").iterdir()} == shown
