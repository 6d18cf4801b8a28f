"""The two loops behind the check of shapes, in either order.

`screen` says whether a fit's data are worth checking. `convex_floor` gives a band's lower limit.
"""

from ._bounds import *  # noqa: F403
