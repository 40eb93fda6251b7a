"""A ``jit`` for tiny cases, whose time is all compilation. These options cut that to a third."""

from functools import partial

import jax

OPTIONS = {"xla_backend_optimization_level": 0}
if jax.__version_info__ < (0, 11):
    OPTIONS["xla_cpu_use_fusion_emitters"] = False

quick_jit = partial(jax.jit, compiler_options=OPTIONS)

#: For the few gradients that the older code generator gets wrong.
usual_jit = partial(jax.jit, compiler_options={name: True for name in OPTIONS if "emitters" in name})
