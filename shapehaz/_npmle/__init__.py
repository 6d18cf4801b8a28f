"""The nonparametric maximum likelihood estimate of a distribution, after Wellner and Zhan."""
