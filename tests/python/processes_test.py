"""Forked workers, threads, limits on the process, and cancelling."""

import gc
import subprocess
import sys
import weakref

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

EXIT = """
import atexit, threading, time
def last():
    print(tailcov.Sample().fit(data[:, :5]).model_.dimension)
atexit.register(last)
import tailcov
data = tailcov.simulate(rows=100, cols=3000, epsilon=4).data
def work():
    while True:
        tailcov.IPSN().fit(data)
for _ in range(2):
    threading.Thread(target=work, daemon=True).start()
time.sleep(0.5)
"""

ADDRESS_SPACE = """
import resource, sys, threading, numpy, tailcov
data = tailcov.simulate(rows=200, cols=2000, epsilon=4).data
gate, outcomes = threading.Barrier(7), []
def work():
    numpy.ones(1000), gate.wait(), gate.wait()
    try:
        outcomes.append(bool(tailcov.IPSN(context=tailcov.Context(threads=1)).fit(data)))
    except MemoryError:
        outcomes.append(False)
workers = [threading.Thread(target=work) for _ in range(6)]
[worker.start() for worker in workers], gate.wait()
mapped = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (mapped + int(sys.argv[1]) * 10**6,) * 2)
gate.wait(), [worker.join() for worker in workers]
print(len(outcomes), sum(outcomes))
"""


def run_python(source, *arguments):
    words = [sys.executable, "-c", source, *map(str, arguments)]
    return subprocess.run(words, capture_output=True, text=True, timeout=100, check=True)


def test_python_exits_quietly_while_daemon_threads_fit():
    done = run_python(EXIT)
    assert (done.stdout, done.stderr) == ("5\n", "")


@pytest.mark.parametrize(("megabytes", "least_finished"), [(60, 0), (400, 1), (3000, 6)])
def test_fits_side_by_side_finish_or_run_out_of_memory(megabytes, least_finished):
    ended, finished = map(int, run_python(ADDRESS_SPACE, megabytes).stdout.split())
    assert ended == 6
    assert finished >= least_finished


def test_a_callback_that_refers_to_its_owner_is_collected():
    class Owner:
        def show(self, _step, _fraction):
            pass

    owner = Owner()
    owner.context = tailcov.Context(progress=owner.show)
    tailcov.Sample(context=owner.context).fit(np.eye(5))
    watch = weakref.ref(owner)
    del owner
    gc.collect()
    assert watch() is None


def test_showing_an_estimator_makes_no_dense_matrix():
    estimator = tailcov.IPSN().fit(tailcov.simulate(rows=30, cols=40, epsilon=4).data)
    assert "IPSN" in estimator._repr_html_()
    assert not {"covariance_", "precision_"} & set(vars(estimator))
    assert estimator.covariance_.shape == (40, 40)
    assert "covariance_" in dir(estimator)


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
