"""The adaptive hazard: an average of many small models, by their evidence.

Read in this order:

1. `estimator`, the public class, and `limits`, which has its intervals.
2. `bins`: the data that every model shares.
3. `priors`: the models. `models`, `learned` and `flexible` lay them on the bins.
4. `weights`: how much each counts beforehand. `posterior`: their average, and the `draws` from it.
5. Corrections: `survivors` for small cohorts, `visits` for shared inspections, and `misfit` for
   what no model follows.
6. `curves`: from log hazards on the bins to a curve of a given shape.
"""
