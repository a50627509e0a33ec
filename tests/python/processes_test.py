"""Forked workers, and cancelling."""

import subprocess
import sys

import numpy as np
import pytest

import tailcov

FORK = """
import multiprocessing, tailcov
data = tailcov.simulate(rows=100, cols=1500, epsilon=4).data
def scale(_):
    return tailcov.IPSN(context=tailcov.Context(threads=2)).fit(data).model_.scale
first = scale(0)
with multiprocessing.get_context("fork").Pool(2) as pool:
    assert pool.map_async(scale, range(2)).get(60) == [first, first]
"""


def test_a_forked_worker_fits():
    subprocess.run([sys.executable, "-c", FORK], check=True, timeout=120)


@pytest.mark.parametrize("answer", [False, np.False_, 0, ""])
def test_a_false_value_cancels(answer):
    context = tailcov.Context(progress=lambda _step, _fraction: answer)
    with pytest.raises(tailcov.Cancelled):
        tailcov.Sample(context=context).fit(tailcov.simulate(rows=20, cols=5).data)


def test_a_long_exact_fit_names_the_blocks_at_its_start():
    context = tailcov.Context(backend="cpu", threads=1, progress=lambda _step, _fraction: False)
    with pytest.warns(tailcov.FitWarning, match="kendall_block"), pytest.raises(tailcov.Cancelled):
        tailcov.IPSN.published(context=context).fit(np.zeros((10**6, 2)))
