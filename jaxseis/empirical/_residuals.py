"""Residuals split into a bias, a term for each event, and the rest."""

from functools import partial
from typing import NamedTuple

import jax
import numpy as np
from numpy.typing import ArrayLike

from jaxseis import _checks
from jaxseis._compile import jit
from jaxseis.empirical import _regression
from jaxseis.empirical._records import Records, check_enough


class ResidualSplit(NamedTuple):
    """The result of `split_residuals`, in the units of the residuals.

    Attributes:
        bias, std: the mean residual, and its standard error.
        between, within: the standard deviations tau and phi.
        event_terms: the expected term of each record's event ``(n,)``, which is NaN where the residual is.
        converged: whether the likelihood reached its maximum.
    """

    bias: float
    std: float
    between: float
    within: float
    event_terms: np.ndarray
    converged: bool


@partial(jit, static="events")
def _split(events: int, records: Records, weight: jax.Array) -> _regression.Solution:
    zero, problem = np.zeros((), weight.dtype), _regression.Problem(lambda bias, *_: bias, 0, events)
    return _regression.solve(problem, zero, (zero - np.inf, zero + np.inf), records, weight)


def split_residuals(residuals: ArrayLike, event: ArrayLike) -> ResidualSplit:
    """Fit ``residual = bias + event term + error`` by the maximum likelihood of `fit_attenuation`.

    ``residuals`` ``(n,)`` are concrete logarithms of observed over predicted values, and ``event`` labels each
    record's earthquake. A NaN is a missing record, so the measures of one flatfile share one compilation.
    """
    values, (labels, index) = _checks.static("residuals", residuals), np.unique(event, return_inverse=True)
    if values.ndim != 1 or values.shape != index.shape:
        raise ValueError(
            f"residuals and event need one entry per record, but have shapes {values.shape} and {index.shape}"
        )
    present, dtype = ~np.isnan(values), _checks.float_dtype(residuals)
    _checks.checked("residuals", np.where(present, values, 0), lambda x: abs(x) < 30, "be logarithms", dtype)
    kept = np.unique(index[present], return_inverse=True)[1]
    check_enough(Records(None, None, values[present], None, kept, {}), (), 1, slopes=False)
    # Missing records form one more event, of weight 0. The regression works in log10 of its values.
    index = np.where(present, index, len(labels)).astype(np.int32)
    records = Records(None, None, (10 ** np.where(present, values, 0)).astype(dtype), None, index, {})
    found = jax.device_get(_split(len(labels) + 1, records, np.append(np.ones(len(labels)), 0).astype(dtype)))
    bias, std, between, within = map(float, (found.params, found.std, found.between, found.within))
    return ResidualSplit(
        bias, std, between, within, np.where(present, found.event_terms[index], np.nan), bool(found.converged)
    )
