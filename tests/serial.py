"""Counting the steps of a program that cannot run side by side."""

import jax
from jax.extend.core import jaxprs_in_params


def _steps(jaxpr):
    total = 0
    for step in jaxpr.eqns:
        inner = sum(map(_steps, jaxprs_in_params(step.params)))
        is_loop = step.primitive.name in ("scan", "while")
        total += step.params.get("length", 1) * max(inner, 1) if is_loop else inner
    return total


def serial_steps(f, *args):
    """The turns of all loops in ``f(*args)``. A loop whose length depends on the data counts as one turn."""
    return _steps(jax.make_jaxpr(f)(*args).jaxpr)
