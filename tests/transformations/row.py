"""The rows of the tables in this folder.

Each ``table_*.py`` names its ``PACKAGE``. Its ``ROWS`` map the names of public functions, separated by spaces, to
one `Row` that calls them. Its ``EXEMPT`` maps the names of the other functions to the reason why they have none.
"""

from collections.abc import Callable
from typing import NamedTuple

#: The length and the time step of the record that a row receives.
N, DT = 128, 0.04


class Row(NamedTuple):
    """One call of a model.

    Attributes:
        call: ``call(s, acc)`` returns any pytree, whose float and complex leaves are compared with finite
            differences in ``s``, a traced number near 1. Let ``s`` scale several of the physical inputs. ``acc``
            is a record ``(N,)`` in gal, which is silent for one member. A model that takes none ignores it.
        batch: whether ``acc`` may have leading axes, so that an empty batch ``(0, N)`` is tried as well.
        step: the step in ``s`` of the central differences, which are taken in float64.
        rtol: how closely the derivatives must agree with them.
        slow: the second derivative takes over ten seconds to compile, so it is taken only where the
            environment sets ``JAXSEIS_SLOW_TESTS=1``.
        quick: compile with `tests.quick.quick_jit`. The older code generator that it selects gets a few
            gradients wrong, which XLA's usual one gets right.
    """

    call: Callable
    batch: bool = False
    step: float = 1e-6
    rtol: float = 1e-4
    slow: bool = False
    quick: bool = True
