"""The estimator of a named law."""


class ParametricHazard: ...
