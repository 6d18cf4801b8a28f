"""Tables with an entry for each group."""

from collections.abc import Mapping, Sequence

from .._display.page import Table
from .study import Group

MOST_COLUMNS = 4


def by_group(
    caption: str, groups: Sequence[Group], cells: Sequence[Mapping[str, str]], corner: str = ""
) -> Table:
    """Give each of a few groups a column, and each of many a row."""
    labels = list(dict.fromkeys(label for each in cells for label in each))
    labels = [label for label in labels if any(each.get(label) for each in cells)]
    if len(groups) > MOST_COLUMNS:
        rows = [
            [group.name or "", *(each.get(label, "") for label in labels)]
            for group, each in zip(groups, cells, strict=True)
        ]
        return Table(caption, [corner, *labels], rows)
    rows = [[label, *(each.get(label, "") for each in cells)] for label in labels]
    if groups[0].name is None:
        return Table(
            caption, [], [[x, cell.replace("\n", " ")] for x, cell in rows], "figures one"
        )
    return Table(caption, [corner, *(group.name or "" for group in groups)], rows)
