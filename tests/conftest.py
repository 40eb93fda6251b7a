import gc
import os
from importlib.metadata import version
from pathlib import Path

# BLAS threads that spin for one another are very slow once tests run side by side.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Machine-learning projects switch these on, so every test runs under them.
os.environ.setdefault("JAX_NUMPY_RANK_PROMOTION", "raise")
os.environ.setdefault("JAX_NUMPY_DTYPE_PROMOTION", "strict")
# Most of the tests' time is compilation, which XLA's older code generator halves. The benchmarks, later
# versions of JAX and JAXSEIS_SLOW_TESTS=1 use the generator that users get.
if version("jax").startswith("0.10.") and not os.environ.get("JAXSEIS_SLOW_TESTS"):
    os.environ.setdefault(
        "XLA_FLAGS", "--xla_cpu_use_fusion_emitters=false --xla_backend_optimization_level=1"
    )

import jax
import numpy as np
import pytest
from hypothesis import HealthCheck, settings

import jaxseis as js
from jaxseis import _compile
from jaxseis.cli import main

# Tracing makes millions of objects that stay alive, and the collector would search them again and again.
gc.set_threshold(50_000, 20, 100)

settings.register_profile(
    "quick", derandomize=True, deadline=None, max_examples=25, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")

DATA = Path(os.environ.get("JAXSEIS_DATA", Path(__file__).parents[2] / "shared" / "data"))


@pytest.fixture(autouse=True, scope="session")
def _own_cache(tmp_path_factory):
    """The workers and the commands that they start share their compiled code, and leave the user's alone."""
    own = tmp_path_factory.getbasetemp()
    os.environ["JAXSEIS_CACHE"] = str((own.parent if "PYTEST_XDIST_WORKER" in os.environ else own) / "cache")
    js.io.enable_cache()
    _compile.cached_call = None  # Some tests change what a function reads, so each must be traced.


@pytest.fixture(autouse=True, scope="module")
def _room_for_compiled_code():
    """Each compiled kernel takes memory mappings, and Linux allows a process about 65,000 of them."""
    mappings = Path("/proc/self/maps")
    if mappings.exists() and mappings.read_bytes().count(b"\n") > 25_000:
        jax.clear_caches()
        gc.collect()


@pytest.fixture
def data():
    """The folder of real records, which is no part of the project."""
    if not DATA.is_dir():
        pytest.skip("needs the real records: set JAXSEIS_DATA to their folder")
    return DATA


@pytest.fixture
def x64():
    """Run the test with float64 enabled."""
    with jax.enable_x64(True):
        yield


@pytest.fixture(params=[np.float32, np.float64], ids=["float32", "float64"])
def dtype(request):
    """Run the test once in each float width."""
    with jax.enable_x64(request.param is np.float64):
        yield request.param


@pytest.fixture
def cli(capsys):
    """Run a command in this process: ``code, out, err = cli("measure", path)``."""

    def run(*args):
        code = main([str(arg) for arg in args])
        return code, *capsys.readouterr()

    return run
