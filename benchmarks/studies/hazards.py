"""The true hazards on which accuracy is measured.

Twelve are textbook forms, and a language model wrote twelve more from fields of use.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import stats

Hazard = Callable[[Any], Any]


def of_law(law: Any) -> Hazard:
    def hazard(t: Any) -> Any:
        t = np.minimum(t, law.isf(1e-9))
        return np.exp(law.logpdf(t) - law.logsf(t))

    return hazard


def hump(t: Any, place: float, width: float) -> Any:
    return np.exp(-(((t - place) / width) ** 2))


# By name, the shape and the hazard.
TEXTBOOK_HAZARDS: dict[str, tuple[str | None, Hazard]] = {
    "constant": ("increasing", lambda t: 1 + 0 * t),
    "weibull_rising": ("increasing", lambda t: 2.5 * t**1.5),
    "weibull_falling": ("decreasing", lambda t: 0.6 * t**-0.4),
    "gompertz": ("increasing", lambda t: 0.1 * np.exp(2 * t)),
    "plateau": ("increasing", of_law(stats.gamma(3))),
    "hockey_stick": ("increasing", lambda t: 0.3 + 5 * np.maximum(t - 1, 0)),
    "jump": ("increasing", lambda t: 0.4 + 1.2 * (t > 1)),
    "bathtub": ("bathtub", lambda t: 0.2 * t**-0.5 + 0.5 * t**4),
    "burn_in": ("bathtub", lambda t: 4 * np.exp(-12 * t) + 0.3 + 0.02 * np.exp(2.2 * t)),
    "lognormal": ("unimodal", of_law(stats.lognorm(0.8))),
    "relapse": ("unimodal", lambda t: 0.12 + 6 * t**2 * np.exp(-3 * t)),
    "two_humps": (None, lambda t: 0.25 + 0.9 * hump(t, 0.5, 0.2) + 1.2 * hump(t, 1.8, 0.3)),
}
FIELD_HAZARDS: dict[str, tuple[str | None, Hazard]] = {
    # Lithium-ion cells (unit 1500 cycles): rare random faults, then a knee as plating sets in.
    "battery_cell_knee": (
        "increasing",
        lambda t: 0.06 + 0.08 * t + 1.1 * np.logaddexp(0, 7 * (t - 1)),
    ),
    # Software crash after a restart (unit 1 week): start-up paths, then ever rarer new states.
    "software_first_crash": (
        "decreasing",
        lambda t: 0.2 + 0.5 / np.sqrt(t + 0.02) * np.exp(-t / 3),
    ),
    # Hard disks (unit 6 years): weak units die early, a flat useful life, then mechanical wear.
    "hard_disk": (
        "bathtub",
        lambda t: 0.16 + 0.6 * np.exp(-t / 0.08) + 0.9 * np.maximum(t - 0.55, 0) ** 1.6,
    ),
    # Air conditioners fitted in spring, first repair (unit 3 years): summer peaks on slow wear.
    "air_conditioner_summers": (
        None,
        lambda t: (0.45 + 0.4 * t) * np.exp(0.6 * np.cos(2 * np.pi * (3 * t - 0.3))),
    ),
    # Labour onset from week 34 (unit 5 weeks): few preterm births, a steep climb, then a ceiling.
    "onset_of_labour": (
        "increasing",
        lambda t: 0.04 * np.exp(t) + 7 / (1 + np.exp(-(t - 1.25) / 0.16)),
    ),
    # Kidney graft loss (unit 10 years): surgical loss, acute rejection, then chronic scarring.
    "kidney_graft": (
        "bathtub",
        lambda t: 2.0 * np.exp(-t / 0.015) + 0.35 * np.exp(-t / 0.15) + 0.3 + 0.25 * t,
    ),
    # Return of malaria after treatment (unit 6 weeks): the drug wanes, relapses come, bites stay.
    "malaria_recurrence": (
        "unimodal",
        lambda t: 0.01 + t**5 / (0.55**5 + t**5) * (0.25 + 2.6 * np.exp(-t / 0.9)),
    ),
    # Node-positive breast cancer relapse (unit 5 years): an early peak, a later one from dormancy.
    "breast_cancer_relapse": (
        None,
        lambda t: (
            0.03
            + 0.17 * (1 - np.exp(-t / 0.2))
            + 0.65 * (t / 0.32) ** 2 * np.exp(2 - 2 * t / 0.32)
            + 0.25 * hump(t, 1.15, 0.3)
        ),
    ),
    # Lives underwritten at 70 (unit 15 years): selection wears off while ageing compounds.
    "select_insured_mortality": (
        "increasing",
        lambda t: 0.24 * np.exp(1.6 * t) * (1 - 0.7 * np.exp(-t / 0.3)),
    ),
    # First roof claim (unit 20 years): a storm base rate, rising as shingles turn brittle and old.
    "roof_damage_claim": (
        "increasing",
        lambda t: np.interp(t, [0, 0.3, 0.8, 1.3, 40], [0.3, 0.35, 0.85, 1.05, 4.92]),
    ),
    # New drivers' first claim (unit 4 years): fast learning, and the riskier class leaves first.
    "new_driver_first_claim": (
        "decreasing",
        lambda t: (
            (1 + 0.8 * np.exp(-t / 0.2))
            * (0.35 + 0.95 / (1 + 2 * np.exp(0.95 * (t - 0.16 * np.expm1(-t / 0.2)))))
        ),
    ),
    # Divorce of young couples (unit 15 years): a quick rise to year five, then a long decline.
    "divorce": (
        "unimodal",
        lambda t: 0.02 + 1.35 * (1 - np.exp(-t / 0.17)) ** 2 * np.exp(-t / 1.1),
    ),
}
HAZARDS = TEXTBOOK_HAZARDS | FIELD_HAZARDS
