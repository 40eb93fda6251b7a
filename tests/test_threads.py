import jax
import numpy as np

from jaxseis._threads import in_order, workers


def test_a_job_runs_under_the_settings_of_its_caller():
    def draw():
        return jax.random.normal(jax.random.key(0), (3,))

    with workers(1) as submit, jax.enable_x64(True), jax.threefry_partitionable(False):
        found, expected = submit(draw).result(), draw()
    assert found.dtype == np.float64 and np.array_equal(found, expected)


def test_results_come_in_order_with_few_jobs_ahead():
    made = []

    def jobs():
        for i in range(10):
            made.append(i)
            yield lambda i=i: i

    with workers(3) as submit:
        results = in_order(submit, jobs(), 2)
        assert next(results) == 0 and len(made) == 3
        assert list(results) == list(range(1, 10))
