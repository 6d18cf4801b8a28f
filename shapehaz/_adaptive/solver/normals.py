"""Fixed stand-ins for random normals, so that a fit needs no seed."""

from functools import cache

import numpy as np

from ..._util.typing import Floats

N_DRAWS = 500
_N_COLUMNS = 128  # more than any model has coefficients
_PRIMES = 2, 3, 5, 7, 11, 13, 17, 19, 23
# The columns that do not drive a model's coefficients.
DRIFT, INITIAL_JUMP, COEFFICIENTS = 0, 1, 2
_N_RESERVED = 3


@cache
def _table() -> Floats:
    """Return rows for half the draws; the others are their mirror images.

    The first columns follow a Kronecker sequence, any run of which is spread more evenly than a
    random one. All are then made exactly uncorrelated, with a variance of 1.
    """
    size = N_DRAWS // 2
    table = np.random.RandomState(0).standard_normal((size, _N_COLUMNS))
    shares = (np.outer(np.arange(1, size + 1), np.sqrt(_PRIMES)) + 0.5) % 1
    even = (shares.argsort(axis=0).argsort(axis=0) + 0.5) / size
    table[:, : len(_PRIMES)] = np.vectorize(normal_quantile)(even)
    orthonormal, triangle = np.linalg.qr(table)
    return np.asarray(orthonormal * np.sign(triangle.diagonal()) * size**0.5)


@cache
def model_normals() -> Floats:
    """Return a row for each mirrored pair of draws."""
    return np.ascontiguousarray(_table()[:, _N_RESERVED:])


@cache
def normal_draws(column: int) -> Floats:
    return np.concatenate([_table()[:, column], -_table()[:, column]])


@cache
def format_1_draws(column: int) -> Floats:
    """Return the normals that go with the draws of a fit that was saved in format 1."""
    prime = {INITIAL_JUMP: 233, COEFFICIENTS: 229}[column]
    shares = (np.arange(1, N_DRAWS // 2 + 1) * np.sqrt(prime) + 0.5) % 1
    half = np.vectorize(normal_quantile)(shares)
    return np.concatenate([half, -half])


def gamma_draws(shape: float, normals: Floats) -> Floats:
    """Transform normals by Wilson and Hilferty's cube."""
    root = 1 - 1 / (9 * shape) + normals / (3 * shape**0.5)
    return np.asarray(shape * np.maximum(root, 0.05) ** 3)


def normal_quantile(p: float) -> float:
    from statistics import NormalDist

    return NormalDist().inv_cdf(p)
