"""Newton's method on the unit cube, as a custom method for `scipy.optimize.minimize`.

SciPy's own Newton methods take no bounds, and the best rate often lies on one. This is the
projected Newton method (Bertsekas, 1982): a variable that the gradient pushes against its bound is
held there, and the others take the Newton step, which is halved until the function falls.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from mrpopt._arrays import Array

_SUFFICIENT_DECREASE = 1e-4  # Armijo's constant
_MIN_CURVATURE = 1e-8
_MAX_HALVINGS = 40


def projected_newton(
    function: Callable[[Array], float],
    x: Array,
    *,
    jac: Callable[[Array], Array],
    hess: Callable[[Array], Array],
    callback: Callable[[Array], None],
    maxiter: int,
    ftol: float,
    **unused: Any,
) -> Any:
    """Minimise from `x` until a full step is predicted to gain less than `ftol`."""
    from scipy.optimize import OptimizeResult

    for _ in range(maxiter):
        gradient = jac(x)
        step = _newton_step(x, gradient, hess(x))
        if -gradient @ step < ftol:
            break
        for length in 0.5 ** np.arange(_MAX_HALVINGS):
            trial = (x + length * step).clip(0, 1)
            predicted_change = min(gradient @ (trial - x), 0)
            if function(trial) < function(x) + _SUFFICIENT_DECREASE * predicted_change:
                break
        else:
            break  # No step lowers the function by more than its rounding error.
        callback(x := trial)
    return OptimizeResult(x=x, fun=function(x))


def _newton_step(x: Array, gradient: Array, hessian: Array) -> Array:
    """Return the step. Negative eigenvalues change sign, so that it always leads downhill."""
    free = ~(((x == 0) & (gradient > 0)) | ((x == 1) & (gradient < 0)))
    curvatures, directions = np.linalg.eigh(hessian[np.ix_(free, free)])
    step = np.zeros(len(x))
    step[free] = -directions @ (gradient[free] @ directions / abs(curvatures).clip(_MIN_CURVATURE))
    return np.asarray(step / max(abs(step).max(), 1))
