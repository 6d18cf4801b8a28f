"""The true hazards on which accuracy is measured."""

from typing import Any

import numpy as np
from scipy import stats

from .random_hazards import Hazard, of_law


def hump(t: Any, place: float, width: float) -> Any:
    return np.exp(-(((t - place) / width) ** 2))


# By name, the shape and the hazard.
HAZARDS: dict[str, tuple[str | None, Hazard]] = {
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


def _mixture(share: float, weak: Any, strong: Any) -> Hazard:
    return lambda t: (
        (share * weak.pdf(t) + (1 - share) * strong.pdf(t))
        / (share * weak.sf(t) + (1 - share) * strong.sf(t) + 1e-300)
    )


# Few of these are among the adaptive hazard's models, but they were in view as those were chosen.
SECOND_HAZARDS: dict[str, tuple[str | None, Hazard]] = {
    "log_logistic": ("unimodal", of_law(stats.fisk(2.5))),
    "makeham": ("increasing", lambda t: 0.25 + 0.01 * np.exp(2.8 * t)),
    "fatigue": ("unimodal", of_law(stats.fatiguelife(0.9))),
    "gumbel": ("increasing", of_law(stats.gumbel_r(1.2, 0.4))),
    "root": ("increasing", lambda t: 0.2 + np.sqrt(t)),
    "cure": ("decreasing", lambda t: 1.1 * np.exp(-0.7 * t)),
    "staircase": ("decreasing", lambda t: np.select([t < 0.3, t < 1], [1.5, 0.9], 0.5)),
    "parabola": ("bathtub", lambda t: 0.25 + 0.9 * (t - 0.9) ** 2),
    "hjorth": ("bathtub", lambda t: 0.5 * t + 2 / (1 + 9 * t)),
    "tent": ("unimodal", lambda t: np.interp(t, [0, 0.8, 2.2], [0.2, 1.4, 0.5])),
    "seasons": (None, lambda t: 0.8 + 0.4 * np.sin(4 * t)),
    "weak_batch": (
        None,
        _mixture(0.25, stats.lognorm(0.5, scale=0.3), stats.gamma(6, scale=0.35)),
    ),
}


def _with_cure(cured: float, power: float, scale: float, background: float) -> Hazard:
    """Return the hazard of a mixture cure model with Weibull latency, plus other causes."""
    law = stats.weibull_min(power, scale=scale)
    return lambda t: background + (1 - cured) * law.pdf(t) / (cured + (1 - cured) * law.sf(t))


_WEAR = stats.norm(1.5, 0.6)

# A language model wrote these, blind to the estimator. Two of them led to its models with a jump.
THIRD_HAZARDS: dict[str, tuple[str | None, Hazard]] = {
    # Old-age mortality that decelerates: Perks's logistic law.
    "perks": ("increasing", lambda t: 0.08 + 2.2 / (1 + np.exp(-3.2 * (t - 1.4)))),
    # Normally distributed wear life, as of lamps and brake pads.
    "normal_wear": ("increasing", lambda t: np.exp(_WEAR.logpdf(t) - _WEAR.logsf(t))),
    # A step-stress test: Weibull ageing, with the load raised once.
    "step_stress": ("increasing", lambda t: 0.5 * t**0.6 * np.where(t < 1.3, 1.0, 2.1)),
    # Recovery from disability: constant rates with gamma frailty, Lomax's law.
    "lomax": ("decreasing", lambda t: 1.9 / (1 + 1.3 * t)),
    # Times between clustered computer failures: a gamma law with shape below one.
    "clustered_faults": ("decreasing", of_law(stats.gamma(0.65, scale=2.2))),
    # Length of a hospital stay: inverse Gaussian first passage, peaking early, on a low floor.
    "first_passage": ("unimodal", lambda t: 0.02 + of_law(stats.invgauss(1.6, scale=0.8))(t)),
    # A cancer that some survive: a cured fraction, Weibull latency and other deaths.
    "cured_fraction": ("unimodal", _with_cure(0.35, 1.7, 1.3, 0.05)),
    # Devices with early defects and wear-out: Chen's two-parameter law.
    "chen": ("bathtub", lambda t: 0.4 * 0.65 * t**-0.35 * np.exp(t**0.65)),
    # Death after heart surgery: a brief acute phase, a constant one and a slow late one.
    "after_surgery": ("bathtub", lambda t: 3 / (1 + t / 0.08) ** 2.5 + 0.17 + 0.03 * t**1.7),
    # Bus motors: Mudholkar and Srivastava's exponentiated Weibull law, with a long trough.
    "bus_motors": (
        "bathtub",
        lambda t: np.where(
            t < 6,
            of_law(stats.exponweib(0.2, 3.2, scale=2.6))(np.minimum(t, 6)),
            3.2 / 2.6 * (t / 2.6) ** 2.2,  # The Weibull tail, which it has reached by then.
        ),
    ),
    # A life table after Heligman and Pollard: childhood, the accident hump and senescence.
    "life_table": (
        None,
        lambda t: (
            0.06 * (t + 0.02) ** -0.7
            + 0.3 * np.exp(-5 * np.log(t / 0.75) ** 2)
            + 0.02 * np.exp(1.6 * t)
        ),
    ),
    # Policy lapses: a slow fall, then a shock when the surrender charge ends, which fades.
    "shock_lapse": (
        None,
        lambda t: 0.25 + 0.25 * np.exp(-t) + 0.9 * (t > 1.5) * np.exp(-1.8 * np.abs(t - 1.5)),
    ),
}

# So it did these. They and those above were in view as the courses were learned from others.
FOURTH_HAZARDS: dict[str, tuple[str | None, Hazard]] = {
    # Rolling bearings: Weibull fatigue with the classic slope of about one and a half.
    "bearings": ("increasing", lambda t: 1.45 / 1.6 * (t / 1.6) ** 0.45),
    # Power transformers: lightning and accidents at any age, then steep ageing of the insulation.
    "transformers": ("increasing", lambda t: 0.09 + 5 / 2.3 * (t / 2.3) ** 4),
    # Annuitants from retirement on: Gompertz mortality, lighter at first through self-selection.
    "select_annuitants": (
        "increasing",
        lambda t: 0.13 * np.exp(1.05 * t) * (1 - 0.5 * np.exp(-4 * t)),
    ),
    # Mortgage prepayment: a ramp while the loans season, then level, as in the PSA benchmark.
    "prepayment": ("increasing", lambda t: 0.03 + 0.6 * np.minimum(t / 0.7, 1)),
    # Readmission after discharge: an excess risk that fades to the rate of the chronically ill.
    "readmission": ("decreasing", lambda t: 0.28 + 0.9 * np.exp(-3 * t) + 0.2 * np.exp(-0.6 * t)),
    # Settlement of insurance claims: Burr's law, with many quick ones and a long, disputed tail.
    "claim_settlement": ("decreasing", of_law(stats.burr12(0.85, 2.2, scale=3.0))),
    # Defaults of speculative bonds: few just after issue, a peak, then the sounder firms remain.
    "bond_defaults": ("unimodal", lambda t: 0.04 + 1.9 * t**1.4 / (1 + (t / 0.75) ** 2.2)),
    # Death from advanced cancer in a trial: a generalised gamma law, with a broad, gentle peak.
    "advanced_cancer": ("unimodal", of_law(stats.gengamma(5, 0.5, scale=0.055))),
    # Revision of hip implants: early infection and dislocation, a quiet spell, then loosening.
    "hip_revision": ("bathtub", lambda t: 0.7 * np.exp(-t / 0.13) + 0.13 + 0.11 * t**1.5),
    # Death after a stroke in old age: a falling Weibull excess on top of population mortality.
    "after_stroke": ("bathtub", lambda t: 0.22 * t**-0.45 + 0.14 * np.exp(0.65 * t)),
    # Vehicle parts in the field: a few with assembly faults fail early, and the rest wear out.
    "assembly_faults": (
        None,
        _mixture(0.1, stats.weibull_min(1.3, scale=0.25), stats.weibull_min(2.1, scale=1.9)),
    ),
    # Spells of unemployment: exits grow rarer, but for a rush as the benefit runs out.
    "benefit_exhaustion": (None, lambda t: 0.75 * (1 + 2 * t) ** -0.4 + 0.45 * hump(t, 1.2, 0.22)),
}

# And these, which were out of sight until the models and their weights were chosen.
FIFTH_HAZARDS: dict[str, tuple[str | None, Hazard]] = {
    # Wooden utility poles: storm and vehicle damage, plus rot once the preservative has leached.
    "utility_poles": ("increasing", lambda t: 0.07 + 0.27 * t**2.6),
    # First break of a cast-iron water main: corrosion pits deepen ever more slowly.
    "water_mains": ("increasing", lambda t: 0.18 + 0.62 * np.log1p(2.0 * t)),
    # Time between node outages in a computing cluster: a gamma law with shape below one.
    "node_outages": ("decreasing", of_law(stats.gamma(0.65, scale=1.5))),
    # Solar inverters: commissioning faults, random surges, then capacitor and fan wear-out.
    "solar_inverters": (
        "bathtub",
        lambda t: 0.75 * np.exp(-t / 0.17) + 0.24 + 0.55 * (t / 2.0) ** 3.8,
    ),
    # Dementia or death from age 70: a log-linear rise that slows among the oldest old.
    "dementia_free_survival": (
        "increasing",
        lambda t: 3.2 / (1.0 + np.exp(-1.45 * (t - 2.15))),
    ),
    # Discharge from a medical ward: few leave at once, and complex cases linger for long.
    "ward_discharge": ("unimodal", of_law(stats.burr12(2.3, 0.85, scale=0.65))),
    # Death after starting haemodialysis: high in the first months, then a slow rise with vintage.
    "dialysis_mortality": (
        "bathtub",
        lambda t: 0.55 * np.exp(-t / 0.11) + 0.52 * np.exp(0.21 * t),
    ),
    # End of breastfeeding (unit: six months): early trouble, return to work, the first birthday.
    "weaning": (
        None,
        lambda t: (
            0.48
            + 0.13 * t
            + 1.3 * np.exp(-t / 0.14)
            + 0.4 * hump(t, 0.95, 0.28)
            + 1.05 * hump(t, 2.05, 0.22)
        ),
    ),
    # Scrappage or write-off of an insured car: steady crashes, then an S-shaped rise with age.
    "car_scrappage": (
        "increasing",
        lambda t: 0.11 + 0.04 * t + 1.6 / (1.0 + np.exp(-3.8 * (t - 1.45))),
    ),
    # End of a disability income claim: quick recoveries fade, leaving chronic cases and deaths.
    "disability_termination": ("decreasing", lambda t: 0.17 + 2.1 / (1.0 + t / 0.4) ** 1.35),
    # Withdrawal from a pension scheme by length of service: peaks early, then staff settle.
    "scheme_withdrawal": (
        "unimodal",
        lambda t: 0.36 + 0.85 * (t / 0.4) * np.exp(1.0 - t / 0.4),
    ),
    # Retirement from age 55 (unit: five years): a rising trend with rushes at ages 62 and 65.
    "retirement": (
        None,
        lambda t: (
            0.16
            + 1.05 / (1.0 + np.exp(-2.6 * (t - 1.4)))
            + 0.6 * hump(t, 1.45, 0.13)
            + 1.4 * hump(t, 2.05, 0.14)
        ),
    ),
}

# These it wrote after the prior was frozen. No choice rests on them.
HELD_OUT_HAZARDS: dict[str, tuple[str | None, Hazard]] = {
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
SETS = {
    "First": HAZARDS,
    "Second": SECOND_HAZARDS,
    "Third": THIRD_HAZARDS,
    "Fourth": FOURTH_HAZARDS,
    "Fifth": FIFTH_HAZARDS,
    "Held out": HELD_OUT_HAZARDS,
}
ALL_HAZARDS = {name: entry for hazards in SETS.values() for name, entry in hazards.items()}
