"""The library's warnings and errors, retold for a reader who cannot run anything."""

import re

from .words import Words

FRACTIONAL, LEFT_OUT = "some are fractional", "left out"  # of weights, and of rows
# Each pattern finds a message, and the text beside it takes that message's place.
_RETOLD = {
    **dict.fromkeys(
        ("share the time", "share the same few times"),
        "Many failures share the same times, as if those were rounded. Figures between those "
        "times are rough.",
    ),
    r"with entry equal to time left out": (
        "Rows that end at the moment of their entry were never observed, and are left out."
    ),
    r"Nobody is at risk from (\S+ to [^ ,]*[^ ,.])": (
        r"Nobody is at risk from \1, so the data say nothing of the risk there."
    ),
    r"failures lie before or after": (
        "Near the ends of the range there are few failures, and the intervals may be too narrow."
    ),
    r"The counts vary .* as much as Poisson": (
        "The counts scatter more than chance alone explains. The intervals allow for that."
    ),
    **dict.fromkeys(
        ("takes the censored times as exact", "censored times are taken as exact"),
        "The times of subjects without a failure are taken as exact. If they were rounded too, "
        "a slight change in the risk may come from that alone.",
    ),
    r"a point mass, not a rate": (
        "Failures at time 0 count in the survival curve, but not in the risk."
    ),
    FRACTIONAL: (
        "Some weights are fractions, but all are taken as numbers of subjects. If they are "
        "sampling weights, the curves' intervals and tests do not hold."
    ),
    r"leans on a model of three parameters": (
        "With so many failures, the intervals of the smooth curve may be too narrow."
    ),
    r"changes more sharply than any smooth model": (
        "The risk changes too sharply for a smooth curve, so the curve follows the observed "
        "rates. Near a jump its intervals may miss."
    ),
    r"So few were at risk soon after the first entry": (
        "Few subjects are observed at first, so the early intervals of survival may be too narrow."
    ),
    r"So few are at risk at .* incidence": (
        "Few subjects are left at the last times, so the last incidences are rough."
    ),
    r"coefficients? of .* infinite": (
        "A hazard ratio cannot be estimated, as happens when a group has no failures."
    ),
    r"The group ('.*') has .*, so 95% intervals of": (
        r"The group \1 has few failures, so the intervals of its differences may be too narrow."
    ),
    r"negative for a hazard": "Some times are negative, and a hazard needs ages from 0.",
}
_QUOTED = re.compile(r"""((?<!\w)'[^']*'(?!\w)|"[^"]*")""")
_CODE = re.compile(
    r"\w=|\w_\w|\w\(|[a-z][A-Z]|NPMLE|--\w|^(Use|Start later|Consider|Pass|Raise|See) "
)


def retold(message: str, words: Words) -> str:
    """Of any other message, keep the first sentence, and those that give no advice on code."""
    matches = ((re.search(sign, message), text) for sign, text in _RETOLD.items())
    text = next((match.expand(text) for match, text in matches if match), None)
    if text is None:
        first, *rest = re.split(r"(?<=\.) (?=[A-Z])", message)
        text = " ".join([first, *(x for x in rest if not _CODE.search(_QUOTED.sub("", x)))])
    parts = _QUOTED.split(text)
    parts[::2] = map(words.reworded, parts[::2])
    return "".join(parts)
