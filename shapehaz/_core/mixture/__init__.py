"""The NPMLE: maximises the likelihood of masses on ordered cells, with a proof.

Read in this order:

1. `turnbull`: from rows to the cells that can carry mass.
2. `rows`, `loading` and `mixture`: the likelihood, its derivatives and the EM step.
3. `npmle`: the loop that all methods share, and its stopping rules. `gaps` has their proofs.
4. `icm`: the step of the iterative convex minorant algorithm.
5. `newton`, the default step, with its passes in `cells`. `laplacian` solves its linear
   systems, with `edges` and `coarse`. Given many exact times, `outline` makes those smaller.
6. `increments`: the likelihood under delayed entry, for the same steps.
7. `bootstrap`: one warm refit to a resample. `tilting`: the refits of a profile likelihood.
"""

from ._mixture import *  # noqa: F403
