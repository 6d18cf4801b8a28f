"""A program that makes one call of pyreadstat, whose C parser can crash on a damaged file.

It is run by its path, imports nothing of the package, and talks in pickles over its pipes.
"""

import pickle
import sys
from typing import Any

_ABOUT = (
    *("column_names", "number_rows", "original_variable_types", "readstat_variable_types"),
    *("variable_storage_width", "variable_to_label", "variable_value_labels", "value_labels"),
)
_FIRST_CELLS, _FIRST_ROWS = 10**6, 100


def read(kind: str, path: str, options: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the columns that `options` name, or else the first rows of all, and the metadata."""
    import pyreadstat

    function = getattr(pyreadstat, f"read_{kind}")
    if kind == "sas7bcat":
        return {}, {"value_labels": function(path, output_format="dict")[1].value_labels}
    options |= {"output_format": "dict", "disable_datetime_conversion": True}
    found = function(path, metadataonly=True, **options)[1]
    about = {name: getattr(found, name) for name in _ABOUT}
    if "usecols" not in options:
        options["row_limit"] = max(_FIRST_CELLS // len(found.column_names), _FIRST_ROWS)
    return function(path, **options)[0], about | {"row_limit": options.get("row_limit")}


if __name__ == "__main__":
    sys.path[:], *arguments = pickle.load(sys.stdin.buffer)
    sys.stdout.buffer.write(pickle.dumps(read(*arguments)))
