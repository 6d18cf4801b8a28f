"""What was read."""

import numpy as np

from ..._data.exposures import Exposures
from ..._data.histories import Histories
from ..._data.sources import describe_source
from ..._display.page import Points, Section, Table
from .. import numbers
from ..cautions import retold
from ..origin import Origin
from ..study import Part, Study
from ..words import capital


def sources(study: Study, origin: Origin) -> Part:
    data, words = study.whole.data, study.words
    ends = data.time if isinstance(data, Histories) else np.append(data.left, data.right)
    ends = ends[np.isfinite(ends)] if np.isfinite(ends).any() else np.zeros(1)
    described = describe_source(data)
    if isinstance(data, Exposures | Histories):
        described = words.reworded(described)
    facts = {
        "Data": described,
        "Times": f"{numbers.exact(ends.min() * words.scale)} to {words.length(ends.max())}",
        **origin.facts,
    }
    notes = [capital(retold(note, words)) for note in dict.fromkeys(origin.notes)]
    table = Table("", [], list(facts.items()), "words")
    return Part(Section("What was read", [table, Points(notes)]))
