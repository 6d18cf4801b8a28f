"""The library's messages, with the command's options in place of Python's names.

Names are looked up among the estimators, the public functions and the command's own options, so a
new one is respelt as soon as it has an option.
"""

import argparse
import inspect
import re
import sys
from functools import cache

from .._estimators.registry import REGISTRY, command_models

# What the command does by another name than Python's.
_OPTIONS = {
    "CompetingRisks": "--cause",
    "ProportionalHazards": "--covariates",
    "Histories": "--system",
    "Exposures": "--exposure",
    "from_intervals": "--left and --right",
    "compare_groups": "--by",
    "logrank_test": "--by",
    "check_shapes": "'shapehaz shapes'",
}
_CALL = r"\((?P<arguments>(?:[^()]|\((?:[^()]|\([^()]*\))*\))*)\)"
_PYTHON = re.compile(
    r"(?<![\w=])'[^']*'(?!\w)|(?:[Tt]he|an?) NPMLE\b"  # a user's own text, and a plain noun
    r"|(?<![\w./\\-])(?:(?P<keyword>[a-z_]+)="
    r"(?P<value>'[^']*'|\([^()]*\)|True|False|(?![A-Z])[\w.+-]*\w|\.\.\.)?)?"
    rf"(?:(?<!\w)(?P<name>[A-Za-z]\w*)(?:\.(?P<member>[a-z_]+))?(?:{_CALL})?)?"
)
_SENTENCE_END = re.compile(r"(?<=[.:;]) (?=[A-Z])|(?<=[:;]) (?=(?:see|use|pass) )")
# A clause that only points to a function, as ", as rank_laws does".
_ASIDE = re.compile(r", (?:as|and) (?P<name>[a-z]+_\w+) (?:does|has|gives)\b[^,.;]*")
_ADVICE = re.compile(r"(use|see|pass|give|try|raise|leave out|(that|those) of) ", re.IGNORECASE)
# Once a model or an argument is an option, the words around it change too.
_GRAMMAR = {
    r"\bUse no --model": "Leave out --model",
    r"\buse no --model": "leave out --model",
    r"(--model) with no estimator": r"\1",
    r"(?<!shapehaz )\b(?:fit|pass) (?=--)(?!.* to (these|each|all) )": "give ",
    r"\b(?:Fit|Pass) (?=--)(?!.* to (these|each|all) )": "Give ",
    r"--cause with no estimator": "--cause and no --model",
    r"(?<=ive )(--[\w-]+(?: [\w-]+)?) to (?=--)": r"\1 and ",
    r"\ban? (?=--)": "",
    r"(--model [\w-]+), or \1": r"\1",
}


def in_options(message: str, options: argparse.Namespace) -> str:
    """Respell a message. Advice that only Python can follow is left out."""
    kept = []
    for sentence in _SENTENCE_END.split(message):
        speller = _Speller(options)
        text = _PYTHON.sub(speller.spelt, _ASIDE.sub(speller.aside, sentence))
        is_advice = _ADVICE.match(text) and speller.has_foreign and not speller.has_options
        if "Python" in sentence:
            kept.append(sentence)
        elif not (kept and (is_advice or (speller.has_options and speller.lacks_option))):
            for pattern, words in _GRAMMAR.items() if speller.has_options else ():
                text = re.sub(pattern, words, text)
            kept.append(text)
        elif kept[-1].endswith((":", ";")):
            kept[-1] = f"{kept[-1][:-1]}."
    return " ".join(kept)


class _Speller:
    def __init__(self, options: argparse.Namespace) -> None:
        self.options = vars(options)
        self.has_options = self.has_foreign = self.lacks_option = False

    def aside(self, found: re.Match[str]) -> str:
        name = found["name"]
        return "" if name in _python_names() and not self._name(name, None, None) else found[0]

    def spelt(self, found: re.Match[str]) -> str:
        keyword, value, name = found["keyword"], found["value"], found["name"]
        if keyword and name in REGISTRY:  # as baseline=AdaptiveHazard()
            keyword = None
        if not ((keyword or name) in _python_names() and (keyword or _looks_like_python(found))):
            return found[0]
        if keyword:
            option = self._argument(keyword, value or "")
        else:
            option = self._name(name, found["member"], found["arguments"])
        self.has_options |= option is not None
        self.has_foreign |= option is None
        self.lacks_option |= option is None and value == "True"  # a flag of another command
        return option or found[0].replace("_", " ").removesuffix("()")

    def _argument(self, keyword: str, value: str) -> str | None:
        if keyword not in self.options or value == "False":
            return "--no-robust" if keyword == "robust" in self.options else None
        shown = "" if value in ("True", "...") else value.strip("'")
        return f"--{keyword.replace('_', '-')} {shown}".rstrip()

    def _name(self, name: str, member: str | None, arguments: str | None) -> str | None:
        given = [x for x in _PYTHON.finditer(arguments or "") if x[0]]
        if name in ("AcceleratedLife", "ParametricHazard"):  # which --covariates tells apart
            is_wanted = name == "AcceleratedLife"
            change = " with --covariates" if is_wanted else " without --covariates"
            is_changed = is_wanted != bool(self.options.get("covariates"))
            return self._model("ParametricHazard", given) + change * is_changed
        if name in REGISTRY and REGISTRY[name]._MODELS:
            return self._model(name, given)
        if option := _OPTIONS.get(member or "") or _OPTIONS.get(name):
            if models := [x for x in given if x["name"] in REGISTRY]:
                return self.spelt(models[0])
            return "no --model" if arguments == "" and self.options.get(option[2:]) else option
        return self._argument((member or name).removeprefix("from_"), "")

    def _model(self, name: str, arguments: list[re.Match[str]]) -> str:
        models = [model for model, (cls, _) in command_models().items() if cls is REGISTRY[name]]
        values = {(x["value"] or x[0]).strip("'") for x in arguments}
        chosen = [x for x in models if values & {*command_models()[x][1].values()}]
        chosen = chosen or [x for x in models if x == self.options.get("model")] or models
        more = [self._argument(x["keyword"], x["value"] or "") for x in arguments if x["keyword"]]
        kind = "law" if name == "ParametricHazard" else "shape"
        choices = chosen[0] + f" (or another {kind})" * (len(chosen) > 1)
        words = " ".join(filter(None, [f"--model {choices}", *more * (len(models) == 1)]))
        return words if "model" in self.options else f"'shapehaz fit {words}'"


def _looks_like_python(found: re.Match[str]) -> bool:
    """A plain word, such as survival, is English even if a method has that name."""
    name = found["name"]
    return name != name.lower() or "_" in name or found["arguments"] is not None


@cache
def _python_names() -> frozenset[str]:
    """Return the names of the public classes and functions, of their methods, and of arguments."""
    package = sys.modules[__name__.partition(".")[0]]
    found = {name: getattr(package, name) for name in package.__all__}
    members = [
        pair
        for each in found.values()
        if inspect.isclass(each)
        for pair in inspect.getmembers(each, inspect.isroutine)
        if pair[0] == "__init__" or not pair[0].startswith("_")
    ]
    functions = [each for _, each in (*members, *found.items()) if inspect.isfunction(each)]
    arguments = (name for each in functions for name in inspect.signature(each).parameters)
    return frozenset([*found, *(name for name, _ in members), *arguments])
