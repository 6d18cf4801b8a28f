"""Regression of log life on covariates."""

from . import paper  # noqa: F401


class AcceleratedLife: ...
