"""Draw the manual's pictures of real data into docs/images."""

import subprocess
import tempfile
import warnings
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import imread, imsave

import shapehaz as sh
from shapehaz._cli import main
from shapehaz.datasets import describe, labels, load

IMAGES = Path(__file__).parents[1] / "docs" / "images"
_FOLD = 873  # pixels of the report that are shown


def panels(*titles, data, **options):
    """Return one pair of axes for each title, in the unit of its data set."""
    figure = Figure((max(7, 3.9 * len(titles)), 3.5), dpi=110, layout="constrained")
    axes = figure.subplots(1, len(titles), squeeze=False, **options)[0]
    for ax, title, name in zip(axes, titles, np.broadcast_to(data, len(titles)), strict=True):
        ax.set_title(title, fontsize=10)
        ax.set_xlabel(describe(str(name)).unit)
    return axes


def by_group(estimator, name, ax, **options):
    for group in describe(name).groups:
        estimator.fit(load(name, group=group)).plot(ax=ax, label=group, **options)
    ax.legend()


def report() -> None:
    """Put the top of the page and its survival side by side. This needs Chromium."""
    with tempfile.TemporaryDirectory() as folder:
        main(["report", "--example", "gbsg", "--by", "group", "--out", f"{folder}/page.html"])
        page = Path(folder, "page.html").read_text("utf-8")
        head, *sections = page.split("<section")
        survival = next(text for text in sections if "<h2>Survival" in text)
        bare = "<style>header { display: none } h2 { margin-top: 0; border: 0 }</style>"
        Path(folder, "rest.html").write_text(f"{head}{bare}<section{survival}", "utf-8")
        style = "width: 690px; height: 2000px; border: 0; flex: none"
        halves = "".join(
            f'<iframe src="{x}.html" style="{style}"></iframe>' for x in ("page", "rest")
        )
        Path(folder, "both.html").write_text(f'<body style="margin: 0; display: flex">{halves}')
        flags = f"--headless --no-sandbox --hide-scrollbars --window-size=1380,{_FOLD + 200}"
        target = f"--screenshot={folder}/both.png", Path(folder, "both.html").as_uri()
        subprocess.run(["chromium", *flags.split(), *target], check=True, capture_output=True)
        imsave(
            IMAGES / "report.png",
            imread(f"{folder}/both.png")[:_FOLD],
            metadata={"Software": None},
        )


def kaplan_meier() -> Axes:
    ax = Figure((7, 4.8), dpi=110, layout="constrained").add_subplot(xlabel="days")
    by_group(sh.NPMLE(), "gbsg", ax, pointwise=True)
    return ax


def effects() -> Axes:
    names, others = ["gbsg", "cosmesis"], ["no_hormone", "RT"]
    axes = panels("gbsg: hormone therapy", "cosmesis: chemotherapy", data=names)
    for ax, name, other in zip(axes, names, others, strict=True):
        ax.set_ylabel("hazard ratio")
        fit = sh.ProportionalHazards().fit(load(name), covariates=labels(name) != other)
        fit.plot("effect", ax=ax)
    return axes[0]


def forest() -> Axes:
    file = Path(__file__).parents[1] / "tests" / "regression" / "veteran.csv"
    names = ["trt", "celltype", "karno", "age"]
    data, columns = sh.read_lifetimes(file, event="status", covariates=names)
    fit = sh.ProportionalHazards().fit(data, covariates=columns, reference={"trt": 1})
    return fit.plot(ax=Figure((7, 3.2), dpi=110, layout="constrained").add_subplot())


def regression() -> Axes:
    names = ["gbsg", "cosmesis"]
    axes = panels("gbsg: a peaked baseline", "cosmesis: a free baseline", data=names)
    for ax, name, baseline in zip(axes, names, (sh.AdaptiveHazard("unimodal"), None), strict=True):
        fit = sh.ProportionalHazards(baseline).fit(load(name), covariates=labels(name))
        for group in describe(name).groups:
            options = {"rates": False, "empirical": False} if baseline else {}
            fit.at(group).plot(ax=ax, label=group, **options)
        ax.legend()
    return axes[0]


def causes() -> Axes:
    axes = panels("device_g: incidences", "device_g: hazards", data=["device_g"] * 2)
    cause = sh.datasets.causes("device_g")
    fit = sh.CompetingRisks(sh.AdaptiveHazard()).fit(load("device_g"), cause=cause)
    fit.plot(ax=axes[0])
    fit.plot("hazard", ax=axes[1])
    return axes[0]


def adaptive() -> Axes:
    titles = {
        "turbine": "Turbine wheels, each inspected once",
        "gbsg": "Breast cancer recurrence",
        "angina": "Angina: deaths by year",
    }
    axes = panels(*titles.values(), data=list(titles))
    for ax, name in zip(axes, titles, strict=True):
        sh.AdaptiveHazard().fit(load(name)).plot(ax=ax)
    return axes[0]


def shapes() -> Axes:
    titles = "gbsg: the evidence", "gbsg: a band for a peak", "aircraft: a band for a fall"
    axes = panels(*titles, data=["gbsg", "gbsg", "aircraft"])
    sh.check_shapes(load("gbsg")).plot(ax=axes[0])
    for ax, name, shape in zip(
        axes[1:], ("gbsg", "aircraft"), ("unimodal", "decreasing"), strict=True
    ):
        fit = sh.StepHazard(shape).fit(load(name))
        fit.plot(ax=ax, band=fit.confidence_band())
    return axes[0]


def aircraft():
    left, right = panels("Three fits", "Over the Nelson-Aalen estimate", data="aircraft")
    fits = {
        "convex": sh.ConvexHazard(),
        "convex decreasing": sh.ConvexHazard("decreasing"),
        "least squares": sh.ConvexHazardLSE(upper=300),
    }
    for index, (label, estimator) in enumerate(fits.items()):
        estimator.fit(load("aircraft"))
        estimator.plot(ax=left, confidence_level=None, empirical=index == 0, label=label)
        estimator.plot("cumulative_hazard", ax=right, empirical=index == 0)
    left.legend()
    return left


def aircraft_resampled():
    data, rng = load("aircraft"), np.random.default_rng(0)
    falling = sh.ConvexHazard("decreasing").fit(data)
    sources = {
        "Exponential samples": lambda: rng.exponential(data.time.mean(), 213),
        "From the decreasing fit": lambda: falling.sample(213, rng=rng, extrapolate=True),
        "Bootstrap samples": lambda: rng.choice(data.time, 213),
    }
    axes, t = panels(*sources, data="aircraft", sharey=True), np.linspace(0, 603, 400)
    for ax, draw in zip(axes, sources.values(), strict=True):
        for _ in range(25):
            ax.plot(t, sh.ConvexHazard().fit(draw()).hazard(t), color="0.7", linewidth=0.7)
        ax.plot(t, sh.ConvexHazard().fit(data).hazard(t), linewidth=2)
    axes[0].set(ylim=(0, 0.025), ylabel="hazard")
    return axes[0]


def life_table():
    left, right = panels("Force of mortality", "Survival", data="us_life_table")
    by_group(sh.ConvexHazard(), "us_life_table", left)
    by_group(sh.ConvexHazard(), "us_life_table", right, kind="survival")
    left.set(ylim=(1e-4, 1.5), yscale="log")
    return left


def steps():
    left, right = panels("gbsg: unimodal", "channing: increasing", data=["gbsg", "channing"])
    sh.StepHazard("unimodal").fit(load("gbsg")).plot(ax=left)
    by_group(sh.StepHazard("increasing"), "channing", right)
    return left


def smooth():
    left, right = panels("Three decreasing fits", "Kernel intervals", data="aircraft", sharey=True)
    for estimator in (sh.KernelHazard, sh.PenalizedHazard, sh.StepHazardLSE):
        fit = estimator("decreasing", upper=300).fit(load("aircraft"))
        fit.plot(ax=left, confidence_level=None, empirical=False, label=estimator.__name__)
    sh.KernelHazard("decreasing", upper=300).fit(load("aircraft")).plot(ax=right)
    left.legend(loc="lower left")
    return left


def npmle():
    names = ["cosmesis", "marijuana", "baboon"]
    left, middle, right = panels(*names, data=names)
    by_group(sh.NPMLE(), "cosmesis", left)
    sh.NPMLE().fit(load("marijuana")).plot("cdf", ax=middle).set_xlim(8, 20)
    sh.NPMLE().fit(load("baboon")).plot("cdf", ax=right).set_xlim(380, 700)
    return left


def inspections():
    names = ["angina", "turbine"]
    axes = panels("angina: grouped by year", "turbine: inspected once", data=names)
    for ax, name, shape in zip(axes, names, ("bathtub", "increasing"), strict=True):
        for estimator in (sh.ConvexHazard, sh.StepHazard):
            estimator(shape).fit(load(name)).plot(ax=ax, label=f'{estimator.__name__}("{shape}")')
        ax.legend()
    return axes[0]


def exposures() -> Axes:
    file = Path(__file__).parents[1] / "tests" / "kinds" / "england_wales_2011.csv"
    data = sh.read_lifetimes(file, time="age", failed="deaths", exposure="exposure")
    ax = Figure((7, 4), dpi=110, layout="constrained").add_subplot()
    ax.set(xlabel="age", ylabel="deaths for each year at risk")
    return sh.AdaptiveHazard().fit(data).plot(ax=ax)


def paper() -> Axes:
    fit = sh.AdaptiveHazard().fit(load("gbsg"))
    axes = panels("Weibull paper", "Lognormal paper", data="gbsg")
    for ax, law in zip(axes, ("weibull", "lognormal"), strict=True):
        fit.plot("probability", law=law, ax=ax)
    return axes[0]


def accelerated() -> Axes:
    file = IMAGES.parents[1] / "tests" / "laws" / "imotor.csv"
    celsius, hours, failed = np.loadtxt(file, delimiter=",", skiprows=1).T
    stress, working = (11604.518 / (degrees + 273.15) for degrees in (celsius, 130))
    fit = sh.AcceleratedLife("lognormal").fit(hours, failed, covariates={"arrhenius": stress})
    left, right = Figure((9.5, 4), dpi=110, layout="constrained").subplots(1, 2)
    left.set_xlabel("hours")
    right.set_ylabel("hours")
    fit.plot(at=working, ax=left)
    return fit.plot("life", at=working, ax=right)


if __name__ == "__main__":
    warnings.simplefilter("ignore", sh.DataWarning)
    report()
    for draw in (
        kaplan_meier,
        regression,
        effects,
        forest,
        causes,
        adaptive,
        shapes,
        aircraft,
        aircraft_resampled,
        life_table,
        steps,
        smooth,
        npmle,
        inspections,
        exposures,
        paper,
        accelerated,
    ):
        draw().figure.savefig(IMAGES / f"{draw.__name__}.png", metadata={"Software": None})
