"""What a label or a column's name suggests. It leads to an error or a warning, never a reading."""

import re
import unicodedata

_RUNNING = re.compile(
    r"0+( 0+)?|no|none|false|ok|(right )?cens(ored|or|oring)?|susp(ended|ension)?"
    r"|(no|not|did not) (event|fail|failed|failure)|end of (study|test|follow up)"
)
_ALIVE = re.compile(
    r"(still )?(alive|living|running|working|operating|active|in service|in use)|alive (with|at).*"
    r"|ongoing|unfailed|surviv(ed|or|ing)|(disease|event|progression) ?free"
)
_FAILED = re.compile(
    r"(dead|died|death|deceased|expired|fail(ed|ure)?)( .*)?|event|broken?|churn(ed)?"
    r"|relapsed?|recur(red|rence)( progressed)?|progress(ed|ion)|default(ed)?|charged off"
)
_UNWATCHED = re.compile(
    r"[cns]|good|pass(ed)?|lost( to follow ?up)?|ltfu|withdrawn|drop(ped)? ?out"
)
_CAUSES = re.compile(r"\b(causes?|reasons?|fail(ure)? ?(mode|type|code|mechanism)s?)\b|^modes?\b")
_STATUS = re.compile(r"\b(modes?|status|outcome|result|event|dead|death|died)\b|fail|\bcens")


def means_running(label: str) -> bool:
    """A blank or a dash does too."""
    is_dash = re.fullmatch("'?[-\u2013\u2014]*", label)
    return bool(_RUNNING.fullmatch(_without_code(label)) or is_dash or means_alive(label))


def means_alive(label: str) -> bool:
    """Say whether a word, unlike a code such as 0, shows that a subject was still going."""
    return bool(_ALIVE.fullmatch(_without_code(label)))


def means_failed(label: str) -> bool:
    return bool(_FAILED.fullmatch(_without_code(label)))


def may_mean_censored(label: str) -> bool:
    return means_running(label) or bool(_UNWATCHED.fullmatch(_words(label)))


def names_causes(name: str) -> bool:
    return bool(_CAUSES.search(_words(name)))


def names_status(name: str) -> bool:
    return names_causes(name) or bool(_STATUS.search(_words(name)))


def _without_code(label: str) -> str:
    """As from "0:LIVING"."""
    return re.sub(r"^\d+ (?=[^\W\d])", "", _words(label))


def _words(text: str) -> str:
    return re.sub(r"[\W_]+", " ", unicodedata.normalize("NFKC", text).casefold()).strip()
