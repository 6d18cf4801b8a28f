"""What a label or a column's name suggests. It leads to an error or a warning, never a reading."""

import re
import unicodedata

_RUNNING = re.compile(
    r"0+( 0+)?|no|none|false|ok|(right )?cens(ored|or|oring)?|susp(ended|ension)?"
    r"|surviv(ed|or|ing)"
    r"|(still )?(alive|living|running|working|operating|active|in service|in use)|ongoing|unfailed"
    r"|(no|not|did not) (event|fail|failed|failure)|event free|end of (study|test|follow up)"
)
_UNWATCHED = re.compile(
    r"[cns]|good|pass(ed)?|lost( to follow ?up)?|ltfu|withdrawn|drop(ped)? ?out"
)
_CAUSES = re.compile(r"\b(causes?|reasons?|fail(ure)? ?(mode|type|code|mechanism)s?)\b|^modes?\b")
_STATUS = re.compile(r"\b(modes?|status|outcome|result|event|dead|death|died)\b|fail|\bcens")


def means_running(label: str) -> bool:
    """A blank or a dash does too."""
    return bool(_RUNNING.fullmatch(_words(label)) or re.fullmatch("[-\u2013\u2014]*", label))


def may_mean_censored(label: str) -> bool:
    return means_running(label) or bool(_UNWATCHED.fullmatch(_words(label)))


def names_causes(name: str) -> bool:
    return bool(_CAUSES.search(_words(name)))


def names_status(name: str) -> bool:
    return names_causes(name) or bool(_STATUS.search(_words(name)))


def _words(text: str) -> str:
    return re.sub(r"[\W_]+", " ", unicodedata.normalize("NFKC", text).casefold()).strip()
