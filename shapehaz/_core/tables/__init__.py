"""From text and unsorted rows to sorted tables.

`fields` splits a file's bytes, `checks` scans values, `ordering` sorts, `ties` finds near ties,
`tabulate` counts and rebins, and `plain` counts rows without weights sooner.
"""

from ._tables import *  # noqa: F403
