"""Rebuild the simulated tables and figures: ``python -m benchmarks.reproduce [STUDY]``."""

import importlib
import sys

STUDIES = (
    "jankowski_wellner",
    "wellner_zhan",
    "banerjee",
    "groeneboom_jongbloed",
    "coverage",
    "accuracy",
    "real_data",
    "answers",
    "extrapolation",
    "shapes",
    "changes",
    "regression",
    "dependence",
    "comparisons",
    "truncation",
    "repairs",
    "exposures",
    "laws",
)

if __name__ == "__main__":
    for name in sys.argv[1:] or STUDIES:
        if name not in STUDIES:
            sys.exit(f"{name} is not one of {', '.join(STUDIES)}.")
        importlib.import_module(f"benchmarks.studies.{name}").main()
