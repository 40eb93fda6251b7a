"""A ``jit`` for tiny cases, whose time is all compilation."""

from functools import partial

import jax

quick_jit = partial(jax.jit, compiler_options={"xla_backend_optimization_level": 0})
