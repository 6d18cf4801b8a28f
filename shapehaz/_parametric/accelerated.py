"""Regression of log life on covariates."""


class AcceleratedLife: ...
