"""Regressions on real studies, as tests/regression/peers.R fits them in R."""

import json

import numpy as np
import pandas as pd

import shapehaz as sh
from support.folders import DATA, TESTS
from support.samples import fit_quietly

COXPH = json.loads((TESTS / "regression/peers.json").read_text())
PBC, VETERAN, HEART = (pd.read_csv(DATA / f"{name}.csv") for name in ("pbc", "veteran", "heart"))
COLON, EYES, ROTTERDAM = (
    pd.read_csv(DATA / f"{name}.csv") for name in ("colon", "retinopathy", "rotterdam")
)
CELLS = {"celltype": "squamous"}


def study(name, baseline=None, **options):
    if name.startswith("veteran"):
        weights = 0.5 + np.arange(1, 138) % 7 / 3 if name != "veteran" else None
        data = sh.Lifetimes(VETERAN.time, VETERAN.status, weights=weights)
        columns = {"covariates": VETERAN[["karno", "age", "celltype"]], "reference": CELLS}
        if name != "veteran":
            columns = {"covariates": VETERAN[["karno", "age"]], "strata": VETERAN.celltype}
            options |= {"robust": True, "ties": "breslow" if "breslow" in name else "efron"}
    elif name.startswith("heart"):
        data = sh.Lifetimes(HEART.stop, HEART.event, entry=HEART.start)
        columns = {"covariates": HEART[["age", "surgery", "transplant"]]}
        if name == "heart_strata":
            columns = {"covariates": HEART[["age", "transplant"]]}
            columns |= {"strata": HEART.surgery, "cluster": HEART.id}
    elif name == "pbc":
        data, logs = (
            sh.Lifetimes(PBC.time, PBC.status),
            np.log(PBC[["bili", "albumin", "protime"]]),
        )
        columns = {"covariates": PBC[["age", "edema"]].join(logs)}
    elif name == "colon":
        rows = COLON[COLON.rx != "Lev"]
        data = sh.Lifetimes(rows.time, rows.event)
        columns = {"covariates": rows[["rx"]], "reference": {"rx": "Obs"}, "strata": rows.node4}
    elif name == "retinopathy":
        data, columns = sh.Lifetimes(EYES.time, EYES.event), {"covariates": EYES[["trt"]]}
        columns["cluster"] = EYES.id
    else:
        data = sh.Lifetimes(ROTTERDAM.time, ROTTERDAM.event, weights=ROTTERDAM.weight)
        columns, options = {"covariates": ROTTERDAM[["hormon"]]}, {"robust": True} | options
    return fit_quietly(sh.ProportionalHazards(baseline, **options), data, **columns)
