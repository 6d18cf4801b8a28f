"""A verdict in sentences."""

from collections import Counter
from collections.abc import Sequence
from itertools import groupby, pairwise

import numpy as np

from .._shapes.evidence import Change
from . import numbers
from .verdict import Leg, Verdict
from .words import RateUnit, Words, capital, joined

_MOST_LEGS = 3  # that one sentence can follow
_VERBS, _NOUNS = {True: "rises", False: "falls"}, {True: "rise", False: "fall"}
_MOST, _BRIEF = 0.8, 0.3  # a leg is steep at one end if that much of it takes so little width


def pattern(verdict: Verdict) -> object:
    """Return what is equal for the verdicts that one `headline` can tell."""
    legs = verdict.legs
    if _is_intricate(verdict):
        return id(verdict)
    return tuple(
        (leg.is_rise, leg == legs[0], _goes_on(verdict, leg)) for leg in legs if leg.is_sure
    )


def headline(verdicts: Sequence[Verdict], words: Words) -> str:
    """Say what is sure of curves of one `pattern`, in a sentence with no capital and no stop."""
    verdict, risk = verdicts[0], f"the {words.risk}"
    if not verdict.changes:
        return f"the data do not show that {risk} changes {words.with_age}"
    if _is_intricate(verdict):
        return f"{risk} {_loosely(verdict, words)}"
    legs = verdict.legs
    each = [[leg for leg in x.legs if leg.is_sure] for x in verdicts]
    sure = each[0]

    def about(place: int, end: int) -> str:
        ages = [x.curve.time[own[place][end]] for x, own in zip(verdicts, each, strict=True)]
        return _about(verdict, ages, words)

    if len(legs) == 1:
        pace = _pace(verdict, legs[0], words) * (len(verdicts) == 1)
        return f"{risk} {_VERBS[legs[0].is_rise]} {words.with_age}{pace}"
    parts = []
    for place, leg in enumerate(sure):
        verb, follows = _VERBS[leg.is_rise], place and sure[place - 1].last == leg.first
        verb += " again" * bool(place and sure[place - 1].is_rise == leg.is_rise)
        start = "" if follows or leg == legs[0] else f" from about {about(place, 0)}"
        end = "" if _goes_on(verdict, leg) else f" until about {about(place, 1)}"
        if place + 1 < len(sure) and leg.is_rise and sure[place + 1].first == leg.last:
            end = f" to a peak at about {about(place, 1)}"
        parts.append(f"{verb}{start}{end or ' on' * bool(start)}")
    text = f"{risk} {', and then '.join(filter(None, [', '.join(parts[:-1]), parts[-1]]))}"
    is_open = not _goes_on(verdict, sure[-1])
    if len(sure) == len(legs) and not is_open:
        return text
    doubt = {(True, False): "before", (False, True): "after"}
    has_gap = any(a.last != b.first for a, b in pairwise(sure))
    when = None if has_gap else doubt.get((not legs[0].is_sure, is_open))
    return f"{text}; {f'{when} that' if when else 'elsewhere'}, no change is clear"


def hint(verdict: Verdict, words: Words) -> list[str]:
    """Say which way a curve goes that few failures leave in doubt."""
    if verdict.changes or len(verdict.legs) != 1:
        return []
    verb = _VERBS[verdict.legs[0].is_rise]
    return [f"The curve {verb}, but there are too few {words.failures} to be sure."]


def course(verdict: Verdict, words: Words) -> str:
    """Say what is sure in a few words, by which groups can be counted."""
    if not verdict.changes:
        return "shows no clear change"
    sure = [key for key, _ in groupby(leg.is_rise for leg in verdict.legs if leg.is_sure)]
    if len(sure) == 2:
        return f"{_VERBS[sure[0]]} and then {_VERBS[sure[1]]}"
    directions = verdict.directions()
    return _VERBS[directions.pop()] if len(directions) == 1 else "rises and falls"


def tally(verdicts: Sequence[Verdict], words: Words, noun: str) -> str:
    counts = Counter(course(verdict, words) for verdict in verdicts).most_common()
    (first, most), total = counts[0], len(verdicts)
    share = f"all {total}" if most == total else f"{most} of the {total}"
    parts = [f"{first} in {share} {noun}s", *(f"{text} in {n}" for text, n in counts[1:])]
    return f"{capital(words.with_age)}, the {words.risk} {joined(parts, 6)}."


def description(verdict: Verdict, words: Words, unit: RateUnit) -> str:
    """Describe the curve as it is drawn, whether or not its features are sure."""
    legs, rates = verdict.legs, verdict.curve.rate * unit.factor
    digits = numbers.digits_apart(rates.min(), rates.max(), 2) if legs else 2

    def rate(index: int) -> str:
        is_lost = not verdict.curve.is_log and rates[index] < rates.max() / 40
        return "near 0" if is_lost else numbers.exact(rates[index], digits)

    if not legs:
        level = numbers.exact(float(np.median(rates)), digits)
        return f"The curve is nearly level, at about {level} {unit.name}."
    if len(legs) > _MOST_LEGS:
        high, low = int(rates.argmax()), int(rates.argmin())
        return (
            f"The curve turns {len(legs) - 1} times. It is highest "
            f"{_where(verdict, high, words)}, with {rate(high)} {unit.name}, and lowest "
            f"{_where(verdict, low, words)}."
        )
    steps = [f"{_VERBS[leg.is_rise]} to {rate(leg.last)}" for leg in legs]
    steps[0] = f"{_VERBS[legs[0].is_rise]} from {rate(legs[0].first)} to {rate(legs[0].last)}"
    steps[0] += f" {unit.name}"
    if len(legs) == 1:
        return f"The curve {steps[0]}{_pace(verdict, legs[0], words)}."
    steps[:-1] = (
        f"{step} at about {_at(verdict, leg.last, words)}"
        for step, leg in zip(steps[:-1], legs, strict=False)
    )
    return f"The curve {steps[0]}. It then {', and '.join(steps[1:])}."


def certainty(verdict: Verdict, words: Words) -> str:
    """Say which of the curve's features are sure."""
    legs = verdict.legs
    sure, doubtful = ([leg for leg in legs if leg.is_sure is side] for side in (True, False))
    sentences = []
    if len(legs) > _MOST_LEGS and sure:
        counts = [
            numbers.counted(n, _NOUNS[is_rise])
            for is_rise, n in sorted(Counter(leg.is_rise for leg in sure).items(), reverse=True)
        ]
        sentences.append(f"What is drawn solid is clear: {joined(counts)}.")
        sentences += ["The rest could be chance."] * bool(doubtful)
    elif sure:
        names = joined([_leg_name(legs, leg) for leg in sure])
        sentences.append(f"The {names} {'is' if len(sure) == 1 else 'are'} clear.")
        if doubtful:
            names = joined([_leg_name(legs, leg) for leg in doubtful])
            sentences.append(f"The {names} could be chance.")
    if not verdict.changes:
        shape = "That could be chance: no" if legs else "No"
        sentences.append(f"{shape} rise or fall of the {words.risk} is clear.")
    for is_rise in (True, False):
        if changes := [change for change in verdict.unplaced if change.is_rise is is_rise]:
            sentences.append(_unplaced(verdict, changes, words))
    return " ".join(sentences)


def _goes_on(verdict: Verdict, leg: Leg) -> bool:
    """Whether it is the last, and does not give way early to a level stretch."""
    size = verdict.curve.time.size
    return leg == verdict.legs[-1] and (
        len(verdict.legs) == 1 or leg.last + 1 > (1 - _BRIEF) * size
    )


def _is_intricate(verdict: Verdict) -> bool:
    n_sure = sum(leg.is_sure for leg in verdict.legs)
    return bool(verdict.unplaced) or (len(verdict.legs) > _MOST_LEGS and n_sure >= _MOST_LEGS)


def _loosely(verdict: Verdict, words: Words) -> str:
    directions, rate = verdict.directions(), verdict.curve.rate
    peak = f". Its curve is highest {_where(verdict, int(rate.argmax()), words)}"
    if len(directions) == 2:
        return f"both rises and falls {words.with_age}{peak}"
    text = f"changes {words.with_age}, and at some point clearly {_VERBS[directions.pop()]}"
    return text + peak * bool(verdict.legs)


def _unplaced(verdict: Verdict, changes: Sequence[Change], words: Words) -> str:
    start, end, is_rise = min(changes, key=lambda change: change.end - change.start)
    where = f" between {words.at(start, 3)} and {words.at(end, 3)}" if end < np.inf else ""
    time = verdict.curve.time
    is_drawn = any(
        leg.is_rise is is_rise and time[leg.first] < end and start < time[leg.last]
        for leg in verdict.legs
    )
    why = "but not exactly where" if is_drawn else "too slight or too brief for the curve to show"
    return f"The data show {'some' if is_drawn else 'a'} {_NOUNS[is_rise]}{where}, {why}."


def _leg_name(legs: Sequence[Leg], leg: Leg) -> str:
    noun, place = _NOUNS[leg.is_rise], legs.index(leg)
    if len(legs) == 1 or 0 < place < len(legs) - 1:
        return noun
    return f"{'later' if place else 'early'} {noun}"


def _pace(verdict: Verdict, leg: Leg, words: Words) -> str:
    """The points are evenly spaced along the axis."""
    heights = verdict.curve.heights()[leg.first : leg.last + 1]
    done, size = (heights - heights[0]) / (heights[-1] - heights[0]), verdict.curve.time.size
    if (index := leg.first + int(np.argmax(done >= _MOST))) < _BRIEF * size:
        age = max(verdict.curve.time[index], verdict.curve.first_seen)
        return f", mostly before {_about(verdict, [age], words)}"
    if (index := leg.first + int(np.argmax(done >= 1 - _MOST))) > (1 - _BRIEF) * size:
        return f", mostly after {_at(verdict, index, words)}"
    return ""


def _where(verdict: Verdict, index: int, words: Words) -> str:
    """The ages of the first points come from the drawing, not from the data."""
    is_seen = index and verdict.curve.time[index] >= verdict.curve.first_seen
    return f"at about {_at(verdict, index, words)}" if is_seen else "at the start"


def _at(verdict: Verdict, index: int, words: Words) -> str:
    return _about(verdict, [verdict.curve.time[index]], words)


def _about(verdict: Verdict, ages: Sequence[float], words: Words) -> str:
    """Round an age, or the range of several."""
    time = verdict.curve.time
    digits = numbers.digits_apart(time[0], time[-1], 3) - 1
    first, last = (words.at(age, digits) for age in (min(ages), max(ages)))
    if first == last:
        return last
    if words.unit:
        return f"{numbers.exact(min(ages) * words.scale, digits)} to {last}"
    return f"{first} to {words.length(max(ages), digits)}"
