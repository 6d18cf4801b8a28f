"""The order in which the page tells its parts."""

from .._data.covariates import Labels
from .._data.kinds import Kind
from .._display.page import Code, Page, Points, Section, Text
from .._util import progress
from .._util.exceptions import DataWarning, warn
from .._util.version import __version__
from . import numbers
from .cautions import LEFT_OUT, retold
from .figures import page_style
from .lives import lives_of
from .origin import Origin
from .sections import causes, counts, covariates, groups, key_figures, laws, plans, risk, sources
from .sections.survival import survival
from .study import Part, Study
from .words import capital

_FEW_FAILURES = 5  # to trust an estimate at all


def compose(study: Study, title: str | None, origin: Origin) -> Page:
    """Each part is tried, and if the data do not support it, its reason takes its place."""
    try:
        with page_style():
            _open_with_care(study, origin)
            parts = [*_parts(study), sources.sources(study, origin)]
    finally:
        progress.show("")
    findings = [Text(" ".join(part.findings)) for part in parts if part.findings]
    sections = [Section("In brief", findings, "brief")]
    if cautions := study.cautions():
        sections.append(Section("Read with care", [Points(cautions)], "care"))
    sections += [part.section for part in parts]
    if origin.recipe:
        sections.append(Section("In Python", [Code(origin.recipe(study.left_out()))]))
    for message in study.warnings():
        warn(message, DataWarning)
    words = study.words
    title = title or f"How the {words.risk} changes {words.with_age}"
    return Page(title, _subtitle(study), sections, f"Made with shapehaz {__version__}")


def _parts(study: Study) -> list[Part]:
    whole, is_repaired = study.whole, Kind.HISTORIES in study.kinds
    lives = [] if is_repaired else lives_of(study)
    if not (lives or is_repaired):
        raise ValueError(study.first_reason())
    parts = [_cutoff(study) if Kind.CUTOFF in study.kinds else risk.risk(study)]
    if len(study.groups) > 1:
        parts.append(groups.groups(study, lives))
    if is_repaired:
        parts.append(counts.repairs(study))
    else:
        parts += [survival(study, lives), key_figures.key_figures(study, lives)]
    if Kind.EXPOSURES in study.kinds:
        parts.append(counts.exposures(study))
    if whole.causes is not None:
        parts.append(causes.causes(study))
    if whole.covariates or study.settings.varying:
        parts.append(covariates.covariates(study))
    if whole.strata is not None:
        parts.append(covariates.strata(study))
    ranked = [] if is_repaired else laws.rankings(study)
    if not is_repaired:
        parts.append(laws.laws(study, ranked))
    if study.settings.horizons:
        parts.append(plans.forecast(study, ranked))
    if study.settings.costs:
        parts.append(plans.replacement(study))
    return parts


def _cutoff(study: Study) -> Part:
    words = study.words
    finding = (
        f"These data hold only the {words.subjects} that had {words.vocabulary.failed} by a "
        f"cutoff. So they show when such {words.failures} come, but not how high the risk is or "
        f"how it changes {words.with_age}."
    ).replace("had had", "had")
    text = (
        f"A late {words.vocabulary.failure} had less chance to be seen than an early one, and the "
        f"curve below corrects for that. It is conditional on {words.a_failure} within the range "
        "seen. No such data can show how many come later, or never."
    )
    study.omit("the hazard", "It cannot be estimated from data with a cutoff.")
    return Part(
        Section("What a cutoff hides", [Text(text), *study.omitted("the hazard")]), [finding]
    )


def _open_with_care(study: Study, origin: Origin) -> None:
    words = study.words
    for note in origin.notes:
        if LEFT_OUT in note:
            study.caution(capital(retold(note, words)))
    for group in study.groups:
        if group.failures < _FEW_FAILURES:
            text = (
                f"There are under {_FEW_FAILURES} {words.failures}, so the estimates are little "
                "more than guesses. Rely on their intervals."
            )
            study.caution(text, group.name, text)
    for block in study.pooling():
        study.caution(block.text.replace("These figures", "The curves and the key figures"))
    if study.is_sampled:
        study.caution(
            "The weights are taken as sampling weights. For the curves they are scaled to each "
            "sample's effective size, as are the numbers at risk, so the curves' intervals and "
            f"verdicts are approximate. The counts of {words.subjects} and {words.failures} are "
            "unweighted."
        )
    if study.whole.cluster is not None:
        study.caution(
            "Only the comparisons allow for the clusters. The intervals and the verdicts of the "
            f"curves take all the {words.subjects} as independent."
        )


def _subtitle(study: Study) -> str:
    terms, groups = study.words.vocabulary, study.groups
    parts = [numbers.counted(sum(group.failures for group in groups), terms.failure)]
    if Kind.EXPOSURES not in study.kinds:
        size, cluster = sum(group.size for group in groups), study.whole.cluster
        parts.insert(0, numbers.counted(size, terms.subject))
        if cluster is not None:  # two rows may then be the eyes of one patient
            clusters = numbers.counted(len(Labels.of("cluster", cluster).levels), "cluster")
            parts[0] = f"{numbers.counted(size, 'record')} in {clusters}"
    if len(groups) > 1:
        parts.append(f"{numbers.count(len(groups))} groups")
    return " · ".join(parts)
