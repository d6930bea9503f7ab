"""The part of the (k, omega^2) plane in which to look."""

from typing import NamedTuple

import numpy as np

from zgvjax.arrays import adjoint
from zgvjax.waveguide.operator import Operator, is_positive_definite

K_MIN = 1e-3  # closer to k = 0, a ZGV point and its cut-off agree to about twelve digits
_BEYOND = 1.25  # the s of `last_turn` over k_max. Any is valid; from 1.1 to 1.5 the bound is tightest


class Window(NamedTuple):
    k_min: float
    k_max: float
    eigenvalue_max: float


def window_below(operator: Operator, eigenvalue_max: float, low: float = 0.0, high: float = np.inf) -> Window:
    """The window that holds every wave with omega^2 up to `eigenvalue_max` and k from `low` to `high`."""
    moving = slice(operator.branches)
    mass = operator.full_mass[moving, moving]
    # Start at about the wavenumber of the fastest bulk wave.
    k = k_max = max(
        1.0, np.sqrt(eigenvalue_max / np.max(operator.a2.diagonal()[moving].real / mass.diagonal().real))
    )
    for _ in range(100):
        matrix = operator.condense(operator.at(k))[0]
        k *= 1.25
        if k_max < high and not is_positive_definite(matrix - eigenvalue_max * mass):
            k_max = k
        # The lowest branch may turn back, so follow it to twice the frequency.
        elif k_max >= high or is_positive_definite(matrix - 4 * eigenvalue_max * mass):
            return Window(max(K_MIN, low), max(K_MIN, low, min(k_max, high)), eigenvalue_max)
    raise ValueError("A branch stays below f_max at every wavenumber. Limit the search with k_range.")


def last_turn(operator: Operator, window: Window) -> float:
    """A wavenumber above which no ZGV point lies in the window. Typically it halves `k_max`.

    Held fixed, the mode of a ZGV point (k, omega) has a Rayleigh quotient that is a parabola about it:
    u^H A(s) u = omega^2 + (s - k)^2 u^H a2 u at every s. So there is no such point within r of s wherever
    A(s) - omega^2 M - r^2 a2 is positive definite.
    """
    s = _BEYOND * window.k_max
    try:
        factor = np.linalg.cholesky(operator.at(s) - window.eigenvalue_max * operator.full_mass)
    except np.linalg.LinAlgError:  # a window that the user has cut short, or an electric potential
        return window.k_max
    inverse = np.linalg.inv(factor)
    radius = np.linalg.eigvalsh(inverse @ operator.a2 @ adjoint(inverse))[-1] ** -0.5
    return float(np.clip(s - radius, window.k_min, window.k_max))
