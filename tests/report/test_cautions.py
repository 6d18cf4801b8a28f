"""The report finds warnings by their text, so rewording one must not go unnoticed."""

import re

import pytest
from support.messages import messages

from shapehaz._report import answers, cautions


@pytest.mark.parametrize("pattern", [*cautions._RETOLD, cautions.LEFT_OUT, answers.NEEDS_SCORE])
def test_each_pattern_finds_a_message(pattern):
    assert any(re.search(pattern, message) for message in messages())
