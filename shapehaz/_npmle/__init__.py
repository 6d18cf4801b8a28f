"""The nonparametric maximum likelihood estimate of a distribution.

After Turnbull (1976, J. R. Stat. Soc. B 38, 290-295), and Wellner and Zhan (1997, J. Amer.
Statist. Assoc. 92, 945-959).
"""
