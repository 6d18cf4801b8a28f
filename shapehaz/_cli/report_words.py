"""The report's numbers and findings, as a reader would say them."""

import math

from .. import ShapeCheck
from .._report.answers import Life
from .._shapes.check import story

SHAPE_WORDS = {
    "constant": "Constant",
    "increasing": "Rising",
    "decreasing": "Falling",
    "unimodal": "Peaked",
    "bathtub": "Bathtub",
    "convex": "Convex",
}


def number(x: float, digits: int = 3) -> str:
    """Round to so many digits, but never to coarser than whole units."""
    if x == 0 or not 1e-4 <= abs(x) < 1e9:
        return f"{x:.{digits}g}"
    return f"{x:,.{max(digits - 1 - math.floor(math.log10(abs(x))), 0)}f}"


def count(x: float) -> str:
    return f"{x:,.0f}" if x % 1 == 0 or x > 100 else number(x)


def exact(x: float) -> str:
    return f"{x:,.10g}"


def with_limits(life: Life) -> str:
    """Show as many digits as tell the limits apart."""
    estimate, low, high = life
    digits = next((d for d in range(3, 12) if number(low, d - 1) != number(high, d - 1)), 3)
    first, last = number(low, digits), number(high, digits)
    limits = f"over {first}" if high == math.inf else f"{first} to {last}"
    shown = "not reached" if estimate == math.inf else number(estimate, digits)
    return shown if low == math.inf else f"{shown}\n({limits})"


def ratio(*logs: float) -> str:
    """Show a ratio and its limits, from their logarithms."""
    if max(map(abs, logs)) < 100 and logs[2] - logs[1] > 1e-8:
        return with_limits(Life(*map(math.exp, logs)))
    return "exp({})\n(exp({}) to exp({}))".format(*map(number, logs))


def percentages(estimate: float, low: float, high: float) -> str:
    digits = min(max(1 - math.floor(math.log10(max(100 * (high - low), 1e-4))), 0), 4)
    return f"{100 * estimate:.{digits}f}%\n({100 * low:.{digits}f} to {100 * high:.{digits}f})"


def shape_finding(check: ShapeCheck) -> str:
    """Name the simplest account that the data allow, and the evidence."""
    allowed = check.allowed
    if "constant" in allowed:
        return "The data do not show that the risk changes with age."
    accounts = [
        words
        for shape, words in (("increasing", "only rises"), ("decreasing", "only falls"))
        if shape in allowed
    ] or [
        words
        for shape, words in (
            ("unimodal", "rises to one peak and then falls"),
            ("bathtub", "falls and then rises, like a bathtub"),
        )
        if shape in allowed
    ]
    account = (
        f"The simplest shape allowed is one that {', or one that '.join(accounts)}."
        if accounts
        else "It turns more than once."
    )
    evidence = (
        story(check).replace(" between", " somewhere between")
        if check.rises.size or check.falls.size
        else ""
    )
    return f"The risk changes with age. {account} {evidence}".rstrip()


def weibull_finding(weights: dict[str, float]) -> str:
    weight = weights["constant"] + weights["weibull"]
    share = "under 1%" if weight < 0.01 else f"{weight:.0%}"
    verdict = "speak against" if weight < 0.01 else "agree with"
    return f"The data {verdict} a Weibull law, which carries {share} of the models' weight."
