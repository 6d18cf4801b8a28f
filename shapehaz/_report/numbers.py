"""Numbers as a reader would write them."""

import math

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_LEAST, _GREATEST = 1e-6, 1e12  # that are written out in full


def number(x: float, digits: int = 3) -> str:
    """Round to so many digits, but under 10,000 never to coarser than whole units."""
    if x == 0:
        return "0"
    mantissa, exponent = f"{x:.{digits - 1}e}".split("e")
    if not _LEAST <= abs(x) < _GREATEST:
        return f"{mantissa} \N{MULTIPLICATION SIGN} 10{str(int(exponent)).translate(_RAISED)}"
    decimals = digits - 1 - int(exponent)
    return f"{round(x, decimals) if abs(x) >= 1e4 else x:,.{max(decimals, 0)}f}"


def exact(x: float, digits: int = 10) -> str:
    """Write a round number, or one from the data, without zeros after the point."""
    mantissa, times, power = number(float(f"{x:.{digits}g}"), digits).partition(" ")
    return (mantissa.rstrip("0").rstrip(".") if "." in mantissa else mantissa) + times + power


def count(x: float) -> str:
    return f"{x:,.0f}" if x % 1 == 0 or x > 100 else exact(x, 3)


def counted(x: float, noun: str) -> str:
    return f"{count(x)} {noun}{'s' * int(x != 1)}"


def digits_apart(low: float, high: float, least: int = 3) -> int:
    """Return the digits that show the width of an interval."""
    if not (math.isfinite(low) and math.isfinite(high) and low < high):
        return least
    needed = math.ceil(math.log10(max(abs(low), abs(high)) / (high - low))) + 1
    return min(max(needed, least), 12)


def interval(estimate: float, low: float, high: float, gap: str = "\n") -> str:
    """Write an estimate and its interval. An age that the data do not reach is ``inf``."""
    if math.isnan(estimate):
        return ""
    digits = digits_apart(low, high)
    shown = "not reached" if estimate == math.inf else number(estimate, digits)
    if not math.isfinite(low):
        return shown
    first = number(low, digits)
    ends = f"over {first}" if high == math.inf else f"{first} to {number(high, digits)}"
    return f"{shown}{gap}({ends})"


def difference(estimate: float, low: float, high: float) -> str:
    """Write all three to the same decimals, with their signs."""
    if not (math.isfinite(high - low) and _LEAST < high - low < _GREATEST):
        return interval(estimate, low, high)
    decimals = max(1 - math.floor(math.log10(high - low)), 0)
    text = "{:+,.{d}f}\n({:+,.{d}f} to {:+,.{d}f})".format(estimate, low, high, d=decimals)
    return text.replace("-", "\N{MINUS SIGN}")


def ratio(log: float, low: float, high: float, gap: str = "\n") -> str:
    """Write a ratio and its interval, from their logarithms."""
    if max(map(abs, (log, low, high))) < 100 and high - low > 1e-8:
        ends = [math.exp(x) for x in (log, low, high)]
        if ends[1] >= 0.1 and ends[2] < 100 and ends[2] - ends[1] > 0.1:
            return "{:.2f}{gap}({:.2f} to {:.2f})".format(*ends, gap=gap)
        return interval(ends[0], ends[1], ends[2], gap)
    return f"exp({number(log)}){gap}(exp({number(low)}) to exp({number(high)}))"


def percent(share: float) -> str:
    """Keep two digits of the share or of the rest, whichever is less."""
    least = 100 * min(share, abs(1 - share))
    decimals = min(max(1 - math.floor(math.log10(least)), 0), 6) if least > 1e-7 else 0
    return f"{100 * share:.{decimals}f}%"


def percentages(estimate: float, low: float, high: float, gap: str = "\n") -> str:
    if math.isnan(estimate) or math.isnan(low):
        return "" if math.isnan(estimate) else percent(estimate)
    width = max(100 * (high - low), 1e-3)
    least = max(100 * min(estimate, 1 - estimate) or width, width / 30)
    digits = min(max(-math.floor(math.log10(min(width / 4, least / 10))), 0), 4)
    return "{:.{d}f}%{gap}({:.{d}f} to {:.{d}f})".format(
        100 * estimate, 100 * low, 100 * high, d=digits, gap=gap
    )


def p_value(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}" if p < 0.1 else f"p = {p:.2f}"
