"""The reference pages list every option of the command, and every public name."""

import argparse
import re

import pytest
from support.folders import DOCS

import shapehaz as sh
import shapehaz.sklearn
from shapehaz._cli.arguments import parser
from shapehaz._estimators.registry import command_models

PAGE = (DOCS / "reference" / "command.md").read_text("utf-8")
SECTIONS = dict(text.split("\n", 1) for text in PAGE.split("\n## ")[1:])
(COMMANDS,) = (x.choices for x in parser()._actions if isinstance(x, argparse._SubParsersAction))


def first_columns(*sections):
    rows = (line for name in sections for line in SECTIONS[name].splitlines())
    return " ".join(row.split("|")[1] for row in rows if row.startswith("| `"))


@pytest.mark.parametrize("command", COMMANDS)
def test_the_page_lists_just_the_options_that_a_command_has(command):
    options = {flag for action in COMMANDS[command]._actions for flag in action.option_strings}
    shared = ["Options of every command"] + ["Options of regression"] * ("--covariates" in options)
    listed = re.findall(r"--[a-z-]+", first_columns(command, *shared))
    assert set(listed) == options - {"-h", "--help"}
    assert all(action.help for action in COMMANDS[command]._actions)


def test_the_page_lists_every_model():
    assert set(re.findall(r"`([a-z-]+)`", first_columns("fit"))) >= set(command_models())


def test_the_api_lists_every_public_name():
    words = set(re.findall(r"[\w.]+", (DOCS / "reference" / "api.rst").read_text("utf-8")))
    names = set(sh.__all__) - {"datasets", "distributions"}
    for module in ("datasets", "distributions", "sklearn"):
        names |= {f"{module}.{name}" for name in getattr(sh, module).__all__}
    assert names <= words
