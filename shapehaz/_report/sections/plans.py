"""What to plan for: the failures to come, and the age at which to replace."""

from functools import partial
from typing import Any

import numpy as np

from ..._curves.life import LEAST_SAVING
from ..._data.histories import record_ends
from ..._data.kinds import Kind
from ..._display.page import Block, Section, Text
from ..._repairs.estimator import MeanCumulative
from ..._util import progress
from ..._util.exceptions import silenced
from ..._util.results import Forecast
from .. import numbers
from ..study import Group, Part, Study
from ..tables import by_group
from ..words import capital, named
from .laws import Rankings, law_name

_FORECAST, _REPLACEMENT = "the forecast", "the replacement age"
_MOST_SENTENCES = 3


def forecast(study: Study, ranked: Rankings) -> Part:
    words, settings = study.words, study.settings
    title = f"{capital(words.failures)} to come"
    if study.kinds & {Kind.EXPOSURES, Kind.CUTOFF}:
        study.omit(_FORECAST, f"These data do not list the {words.subjects} now at risk.")
        return Part(Section(title, study.omitted(_FORECAST)))
    laws = {group.name: ranking.fits for group, ranking in ranked}
    tried = [
        (group, study.attempt(_FORECAST, partial(_forecasts, study, group, laws), group.name))
        for group in progress.counted("forecasting", study.groups)
    ]
    if not (found := [(group, each) for group, each in tried if each]):
        return Part(Section(title, study.omitted(_FORECAST)))
    cells = [
        {
            f"Within {words.length(horizon)}" + f", {source}" * bool(source): _counts(each)
            for (horizon, source), each in forecasts.items()
        }
        for _, forecasts in found
    ]
    horizon = settings.horizons[-1]
    last = [next(x for key, x in each.items() if key[0] == horizon) for _, each in found]
    within = f"in the next {words.length(horizon)}{' units of time' * (not words.unit)}"
    total = numbers.exact(sum(each.expected for each in last), 2)
    finding = (
        f"Expect about {total} more {words.vocabulary.failure}{'s' * (total != '1')} {within}"
    )
    if len(study.groups) == 1:
        finding += (
            f" ({settings.percent} prediction interval: {last[0].low:,} to {last[0].high:,})."
        )
    else:
        finding += f", in {'all the' if len(found) == len(tried) else len(found)} groups together."
    who = words.vocabulary.surviving if Kind.HISTORIES not in study.kinds else "in the data"
    note = (
        f"These are the {words.failures} of the {words.subjects} {who}, each from the {words.age} "
        f"at which it was last seen. In brackets are {settings.percent} prediction intervals."
    )
    if Kind.HISTORIES not in study.kinds:
        note += " None is replaced, and none is added."
    if settings.max_age is not None:
        note += f" Nothing is counted after {words.at(settings.max_age)}."
    table = by_group("", [group for group, _ in found], cells)
    blocks: list[Block] = [table, Text(note, "note"), *study.pooling()]
    return Part(Section(title, blocks + study.omitted(_FORECAST)), [finding])


def replacement(study: Study) -> Part:
    words, title = study.words, "When to replace"
    assert study.settings.costs is not None
    if study.kinds & {Kind.HISTORIES, Kind.CUTOFF}:
        study.omit(_REPLACEMENT, "It needs lifetimes, with no cutoff.")
        return Part(Section(title, study.omitted(_REPLACEMENT)))
    tried = [
        (group, study.attempt(_REPLACEMENT, partial(_policy, study, group), group.name))
        for group in progress.counted("finding the replacement age", study.groups)
    ]
    if not (found := [(group, *policy) for group, policy in tried if policy]):
        return Part(Section(title, study.omitted(_REPLACEMENT)))
    findings = [
        f"For {named(group.name)}, {advice}" if group.name else capital(advice)
        for group, advice, _ in found
    ] * (len(found) <= _MOST_SENTENCES)
    planned, failure = map(numbers.exact, study.settings.costs)
    note = (
        f"A planned replacement costs {planned}, and one after {words.a_failure} {failure}. Only "
        f"{words.age}s within the data are tried, on the smooth curve. The cost with no planned "
        "replacement takes the risk to stay as it is where the data end. In brackets is the "
        f"{study.settings.interval(is_smooth=True)}."
    )
    table = by_group("", [each[0] for each in found], [each[2] for each in found])
    blocks: list[Block] = [table, Text(note, "note"), *study.pooling()]
    return Part(Section(title, blocks + study.omitted(_REPLACEMENT)), findings)


def _forecasts(
    study: Study, group: Group, laws: dict[str | None, dict[str, Any]]
) -> dict[tuple[float, str], Forecast]:
    """Return them by horizon and by source: the smooth curve, the best law and the Weibull."""
    data, settings, words = group.data, study.settings, study.words
    if Kind.HISTORIES in study.kinds:
        ages, weights = record_ends(data), None
        fits = {"": MeanCumulative().fit(data)}  # the only source needs no name
    else:
        is_running = (data.right == np.inf) & (data.weights > 0)
        if not is_running.any():
            raise ValueError("No subject is still at risk.")
        if not (group.fit and group.failures):
            raise ValueError("The hazard could not be estimated.")
        ages = np.maximum(data.left[is_running], 0)
        weights = study.whole.data.weights[group.rows][is_running]  # as given, not as scaled
        own = laws.get(group.name, {})
        names = [name for name in dict.fromkeys([*list(own)[:1], "weibull"]) if name in own]
        fits = {"smooth curve": group.fit} | {f"{law_name(x)} distribution": own[x] for x in names}
    end = next(iter(fits.values())).domain_[1]
    if min(ages.max() + settings.horizons[-1], settings.max_age or np.inf) > end:
        premise = "a level rate" if Kind.HISTORIES in study.kinds else "a trend"
        study.caution(
            f"The forecast takes some {words.subjects} past the end of the data. There it rests "
            f"on {premise} that the data cannot check.",
            group.name,
        )
    options: dict[str, Any] = {
        "weights": weights,
        "confidence_level": study.level,
        "extrapolate": True,
    }
    options |= {} if settings.max_age is None else {"max_age": settings.max_age}
    with silenced():
        return {
            (horizon, source): fit.forecast(ages, horizon, **options)
            for horizon in settings.horizons
            for source, fit in fits.items()
        }


def _counts(forecast: Forecast) -> str:
    return f"{numbers.number(forecast.expected, 2)}\n({forecast.low:,} to {forecast.high:,})"


def _mean_life(fit: Any) -> float:
    """Return the mean life, if the hazard stays as it ends.

    Counting only the ages within the data would leave out the failures of those that outlast them.
    """
    end = fit.domain_[1]
    running, hazard = float(fit.survival(end)), float(fit.hazard(end))
    return float(fit.mean(end)) + (running / hazard if hazard else np.inf if running else 0)


def _policy(study: Study, group: Group) -> tuple[str, dict[str, str]]:
    """Return the advice, and its figures."""
    words, costs = study.words, study.settings.costs
    if not (group.fit and group.failures and costs):
        raise ValueError("The hazard could not be estimated.")
    best = group.fit.optimal_replacement(*costs)
    with silenced():
        low, high = group.fit.replacement_interval(*costs, study.level)
        idle = costs[1] / _mean_life(group.fit)
    saving = 0.0 if best.run_to_failure else 1 - best.cost_rate / idle
    pays = saving > LEAST_SAVING
    base = study.rate_unit.name.partition(" ")[2]
    cost = f"Cost {base}"
    cells = {
        f"Best {words.age} to replace{words.in_unit}": words.times(best.age, low, high)
        if pays
        else "none",
        f"{cost}, with that policy": numbers.number(best.cost_rate * study.rate_unit.factor)
        * pays,
        f"{cost}, with no planned replacement": numbers.number(idle * study.rate_unit.factor),
    }
    if not pays:
        return f"no planned replacement pays, at the {words.age}s that the data reach.", cells
    advice = (
        f"replacing at about {words.at(best.age, 2)} costs least, and saves about "
        f"{numbers.percent(saving)}."
    )
    return advice + " But the data cannot rule out that it saves nothing." * bool(
        high == np.inf
    ), cells
