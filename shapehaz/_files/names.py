"""What a column's name suggests that it holds. That leads to advice, and never to a reading."""

import re

from .request import key_of

_UNITS = r"times?|days?|months?|mos?|years|yrs|weeks|wks|hours|hrs|cycles|miles|mileage|km"
_TIME = re.compile(
    r"time|t|aval|duration|tenure|life|lifetime|ttf|tte|survival|stop|tstop|exit|[a-z]{0,4}time"
)
_SOME_TIME = re.compile(rf"\b({_UNITS}|duration|tenure|lifetime|life|fu)\b|time\b")
_NOT_TIME = re.compile(
    r"\b(birth|dob|date|start|entry|enter|id|stamp|timestamp|flag|per|smoked|pack|wait|diagtime"
    r"|down ?time|labou?r|(?<!to )repair|(year|month|day) of"
    r"|(to|of|at) (diagnosis|dx|treatment|collection|index|consent))\b|^(day|month)$|^age\b"
)
_FAILURE = re.compile(r"\b(death|died|dth|fail(ed|ure)?)\b")
_RELAPSE = re.compile(r"\b(relaps|recur|progress|metasta|disease free)")
_AGE_AT_END = re.compile(r"age( (at )?(death|failure|exit|event|end|last.*))?")
_LAST_SEEN = re.compile(
    r"\blast ?(seen|contact|visit|follow|fu|known|alive|obs|check|inspect|active|date$|dt$)"
    r"|\bcensor|\bsuspen|\bfollow ?up\b"
)
_MAIN = re.compile(r"\b(os|overall|surv(ival)?|death|fail(ure)?|life|event)\b")
_ENDPOINTS = {"os", "dfs", "pfs", "rfs", "dss", "efs", "pfi", "dfi", "dmfs", "ttp"}
_STATUS = re.compile(
    "status|cens|cnsr|fail|dead|death|died|delta|observed|outcome|event|suspen|state|alive"
)
_FATE = re.compile(
    r"(is |has )?(event|status|dead|death|died|failed|failure|fail|censored|censor|cens|cnsr|delta"
    r"|d|observed|churn(ed)?|fustat|alive|outcome|arrest|relapse|vital status.*|(death|event) .*)"
)
_OTHER_STATUS = re.compile(
    r"\b(marital|menopaus\w*|smok\w*|er|pr|her2|receptor|ecog|performance|employ\w*|insurance"
    r"|mutation|msi|hiv|nodal|node|margin|socioeconomic|residence|tumou?r|neoplasm|somatic)\b"
)
_SURVIVAL = re.compile("cens|cnsr|suspen|alive|living|surviv|running|active|working|vital")
_SUBJECT = re.compile(
    r"u?subjid|id|pid|ptid|patid|pat(ient)?no|mrn|vin|serial( (no|number))?|subject|patient"
    r"|(cases )?((case )?submitter|case|(study |unique )?subject|subj|patient|pat|pt|participant"
    r"|person|customer|user|account|employee|member|record|animal|loan|unit|asset|device|machine"
    r"|vehicle|engine|pump|equipment|component|puf case) ?(id( number)?|identifier|no|num|number)"
    r"|bcr patient barcode|pubcsnum"
)
_UNITS_COUNTED = "units|subjects|patients|people|persons|items|parts|devices|cases|obs"
_COUNT = re.compile(
    r"counts?|freq(uency)?|qty|quantity|weights|number in state"
    rf"|((n|no|nr|num|number|count) ?(of )?)?({_UNITS_COUNTED})"
    rf"|({_UNITS_COUNTED}|unit|case|row) count"
)
_SHIPPED = re.compile(r"ship|sold|sales|units|qty|quantity|volume|produc(ed|tion)|built|installed")
_PERIOD = re.compile(r"\b(date|period|month|week|quarter|year|cohort|lot|batch)\b")


def words_of(name: str) -> str:
    """Return a name's words, from snake case and camel case too."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return re.sub(r"[\W_]+", " ", key_of(spaced)).strip()


def time_score(name: str) -> int:
    """Say how surely a column holds lifetimes: from 3 on it is likely to."""
    words = words_of(name)
    if _AGE_AT_END.fullmatch(words):
        return 1 if words == "age" else 4
    if _NOT_TIME.search(words):
        return 0
    if words in ("time", "aval", "futime", "dtime", "survtime", "t"):
        return 6
    base = 4 if _TIME.fullmatch(words) else 3 if _SOME_TIME.search(words) else 0
    return base + 2 * bool(base and _MAIN.search(words)) or 2 * bool(endpoint_of(name))


def endpoint_of(name: str) -> str:
    """Return the abbreviation of a trial's endpoint, as from OS_MONTHS."""
    return next((word for word in words_of(name).split() if word in _ENDPOINTS), "")


def stem_of(name: str) -> str:
    """Return what a time and its status have in common, as "relapse" from days_to_relapse."""
    words = re.sub(rf"\b({_UNITS}|to|status|event|ind|flag|cens\w*|cnsr)\b", "", words_of(name))
    return " ".join(re.sub(r"^(t|d|delta|time|status)(?=\d)", "", words).split())


def names_birth(name: str) -> bool:
    return bool(re.search(r"birth|born|\bdob\b|brthdt", words_of(name)))


def names_last_seen(name: str) -> bool:
    return bool(_LAST_SEEN.search(words_of(name)))


def names_failure(name: str) -> bool:
    return bool(_FAILURE.search(words_of(name)))


def names_relapse(name: str) -> bool:
    """Say whether a name is of an endpoint other than death from any cause."""
    return endpoint_of(name) not in ("", "os") or bool(_RELAPSE.search(words_of(name)))


def may_name_time(name: str) -> bool:
    """A year of follow-up or a date of last contact is on the calendar, and no lifetime."""
    return not _NOT_TIME.search(words_of(name))


def may_name_status(name: str) -> bool:
    return bool(_STATUS.search(key_of(name))) and not names_other_status(name)


def names_other_status(name: str) -> bool:
    return bool(_OTHER_STATUS.search(words_of(name)))


def names_fate(name: str) -> bool:
    return bool(_FATE.fullmatch(words_of(name)))


def names_survival(name: str) -> bool:
    """Say whether a flag's 1 may mean no failure."""
    return bool(_SURVIVAL.search(key_of(name)))


def names_count(name: str) -> bool:
    return bool(_COUNT.fullmatch(words_of(name)))


def names_shipped(name: str) -> bool:
    words = words_of(name)
    return bool(_SHIPPED.search(words)) and not _PERIOD.search(words)


def names_subject(name: str) -> bool:
    return bool(_SUBJECT.fullmatch(words_of(name)))
