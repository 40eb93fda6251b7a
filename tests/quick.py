"""Keeping the tests quick. Tiny cases spend all their time in compilation, which `quick_jit` cuts to a third."""

import os
from functools import partial

import jax
import pytest

OPTIONS = {"xla_backend_optimization_level": 0}
if jax.__version_info__ < (0, 11):
    OPTIONS["xla_cpu_use_fusion_emitters"] = False

quick_jit = partial(jax.jit, compiler_options=OPTIONS)

#: For the few gradients that the older code generator gets wrong.
usual_jit = partial(jax.jit, compiler_options={name: True for name in OPTIONS if "emitters" in name})

#: Marks a test that compiles for long, and whose subject quicker tests cover in part.
slow = pytest.mark.skipif(
    not os.environ.get("JAXSEIS_SLOW_TESTS"), reason="set JAXSEIS_SLOW_TESTS=1 to run it"
)
