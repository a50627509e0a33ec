import ctypes
import pickle
import signal
import subprocess
import sys
import threading
import time
import tracemalloc

import numpy as np
import pytest
import scipy.stats
import sklearn.covariance
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV
from sklearn.utils.estimator_checks import parametrize_with_checks

import tailcov

KINDS = (tailcov.IPSN, tailcov.POET, tailcov.FLW, tailcov.Sample, tailcov.LedoitWolf, tailcov.QIS)


@pytest.mark.filterwarnings("ignore::tailcov.FitWarning")
@parametrize_with_checks([kind() for kind in KINDS])
def test_scikit_learns_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (tailcov.LedoitWolf(), sklearn.covariance.LedoitWolf()),
        (tailcov.Sample(), sklearn.covariance.EmpiricalCovariance()),
    ],
)
def test_the_shared_methods_match_scikit_learns(ours, theirs, data):
    train, test = data[:60, :20], data[60:, :20]
    ours.fit(train)
    theirs.fit(train)
    for name in ("location_", "covariance_", "precision_"):
        np.testing.assert_allclose(getattr(ours, name), getattr(theirs, name), atol=1e-10)
    np.testing.assert_allclose(ours.mahalanobis(test), theirs.mahalanobis(test))
    assert ours.score(test) == pytest.approx(theirs.score(test))
    assert ours.error_norm(theirs.covariance_) < 1e-20


def test_every_option_reaches_the_library(data):
    options = {"factors": 2, "threshold": 0.9, "rule": "scad", "huber": 3.0, "half_life": 90.0}
    options |= {"blend": 0.1, "repair": False, "max_pairs": 10**6}
    options |= {"scale_columns": True, "reweight": 1, "short_half_life": 30.0, "kendall_block": 16}
    context = tailcov.Context(backend="cpu", instructions="portable", threads=3)
    summary = tailcov.IPSN(**options, context=context).fit(data).model_.summary
    assert summary["options"] == {"method": "ipsn", **options}
    assert (summary["instructions"], summary["threads"]) == ("portable", 3)
    named = {"factors": "ratio", "threshold": "cv", "huber": "cv"}
    assert named.items() <= tailcov.POET(**named).fit(data).model_.summary["options"].items()


def test_a_grid_search_takes_numpys_scalars(data):
    search = GridSearchCV(tailcov.IPSN(), {"factors": np.array([0, 3])}, cv=2, error_score="raise")
    assert search.fit(data).best_params_ == {"factors": 3}


def test_the_score_leaves_out_constant_columns(data):
    expected = tailcov.IPSN().fit(data)
    density = scipy.stats.multivariate_normal(expected.location_, expected.covariance_)
    padded = np.c_[data, np.ones(len(data))]
    with pytest.warns(tailcov.FitWarning, match="constant.*column 121") as caught:
        estimator = tailcov.IPSN().fit(padded)
    assert caught[0].filename == __file__
    assert estimator.score(padded) == pytest.approx(density.logpdf(data).mean())


def test_dense_matrices_are_made_when_read_and_never_outlive_their_fit(data):
    estimator = tailcov.IPSN()
    with pytest.raises(NotFittedError):
        _ = estimator.covariance_
    assert "covariance_" not in vars(estimator.fit(data))
    np.testing.assert_allclose(estimator.covariance_ @ estimator.precision_, np.eye(120), atol=1e-9)
    assert estimator.covariance_ is estimator.covariance_
    assert estimator.fit(data[:, :60]).covariance_.shape == estimator.precision_.shape == (60, 60)


def test_a_pickle_keeps_the_names_and_leaves_out_dense_matrices(frame):
    estimator = tailcov.IPSN(factors=3, context=tailcov.Context(threads=1)).fit(frame)
    expected = estimator.covariance_
    pickled = pickle.dumps(estimator)
    assert len(pickled) < expected.nbytes / 2
    assert b"tailcov._" not in pickled
    copy = pickle.loads(pickled)
    np.testing.assert_array_equal(copy.covariance_, expected)
    assert list(copy.feature_names_in_) == copy.model_.column_names == list(frame.columns)
    assert copy.model_.row_names[0] == "2020-01-01"
    assert clone(copy).get_params() == estimator.get_params()


@pytest.mark.parametrize("kind", [np.float64, np.float32])
def test_arrays_are_not_copied(kind):
    whole = tailcov.simulate(rows=200, cols=3000, epsilon=6).data.astype(kind)
    whole.flags.writeable = False
    for view in (whole, np.ascontiguousarray(whole), whole[10:, 5:], whole[:, ::2]):
        tracemalloc.start()
        tailcov.IPSN(factors=3).fit(view)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < view.nbytes / 10


def test_any_layout_and_any_mark_of_a_gap_give_the_same_fit(data, frame):
    def covariance(values):
        return tailcov.IPSN().fit(values).covariance_

    for view in (data[::-1], data[::2, ::2], data.astype(">f8"), data.tolist()):
        np.testing.assert_array_equal(covariance(view), covariance(np.array(view, float)))
    frame.iloc[:9, 4] = np.nan
    masked = np.ma.array(frame.fillna(9).to_numpy(), mask=frame.isna())
    np.testing.assert_array_equal(covariance(frame.convert_dtypes()), covariance(frame))
    np.testing.assert_array_equal(covariance(masked), covariance(frame))


class ClaimsToBeOnAGpu:
    """A DLPack array whose tensor says that it is on GPU 0."""

    def __init__(self, values):
        self.values = values

    def __dlpack_device__(self):
        return 2, 0

    def __dlpack__(self, **_):
        capsule = self.values.__dlpack__()
        address_in = ctypes.pythonapi.PyCapsule_GetPointer
        address_in.restype, address_in.argtypes = (
            ctypes.c_void_p,
            [ctypes.py_object, ctypes.c_char_p],
        )
        ctypes.c_int32.from_address(address_in(capsule, b"dltensor") + 8).value = 2
        return capsule


def test_a_device_array_goes_to_the_gpu_back_end_alone(data):
    # With a GPU, it finds that the pointer is the host's.
    with pytest.raises(tailcov.Error, match=r"CUDA|in device memory, but it is not"):
        tailcov.IPSN().fit(ClaimsToBeOnAGpu(data))
    with pytest.raises(tailcov.ArgumentError, match="the data is in device memory"):
        tailcov.IPSN(context=tailcov.Context(backend="cpu")).fit(ClaimsToBeOnAGpu(data))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"threshold": -1}, "threshold C must be finite and 0 or more"),
        ({"threshold": "auto"}, "threshold must be a number or 'cv', not 'auto'"),
        ({"factors": 2.5}, "factors must be an integer, 'edge', 'ratio' or 'growth', not 2.5"),
        ({"factors": "egde"}, "'edge', 'ratio' or 'growth', not 'egde'"),
        ({"repair": "no"}, "repair must be True or False"),
        ({"context": tailcov.Context(threads=1.5)}, "threads must be an integer"),
    ],
)
def test_a_bad_option_is_named(options, words, data):
    with pytest.raises(ValueError, match=words):
        tailcov.IPSN(**options).fit(data)


def test_errors_have_their_types(frame):
    with pytest.raises(MemoryError) as caught:
        tailcov.IPSN(context=tailcov.Context(memory_budget=1000)).fit(frame)
    assert pickle.loads(pickle.dumps(caught.value)).needed_bytes > 1000
    with pytest.raises(tailcov.NumericalError, match="singular"):
        tailcov.Sample().fit(frame).get_precision()
    with pytest.raises(tailcov.Cancelled):
        tailcov.IPSN(context=tailcov.Context(progress=lambda *_: False)).fit(frame)
    with pytest.raises(ZeroDivisionError):
        tailcov.IPSN(context=tailcov.Context(progress=lambda _, done: 1 / done)).fit(frame)
    frame.iloc[1, 2] = np.inf
    with pytest.raises(tailcov.DataError, match="row 2020-01-02, column é2 is infinite"):
        tailcov.IPSN().fit(frame)


def test_other_threads_run_during_a_fit():
    ticks, seen, done = [], [], threading.Event()

    def tick():
        while not done.wait(0.001):
            ticks.append(None)

    data = tailcov.simulate(rows=250, cols=8000, epsilon=6).data
    context = tailcov.Context(threads=1, progress=lambda *_: seen.append(len(ticks)))
    thread = threading.Thread(target=tick)
    thread.start()
    tailcov.IPSN(context=context).fit(data)
    done.set()
    thread.join()
    # Were the GIL held, each callback could let in one tick at most.
    assert seen[-1] - seen[0] > 2 * len(seen)


def test_ctrl_c_ends_a_fit_before_its_last_step():
    program = """
import tailcov
data = tailcov.simulate(rows=100, cols=300_000).data
print(flush=True)
tailcov.IPSN(context=tailcov.Context(backend="cpu", threads=2)).fit(data)
"""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    start = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.default_int_handler)}
    with subprocess.Popen([sys.executable, "-c", program], text=True, **pipes, **start) as process:
        process.stdout.readline()
        time.sleep(1)
        process.send_signal(signal.SIGINT)
        try:
            errors = process.communicate(timeout=30)[1]  # The whole fit takes minutes.
        finally:
            process.kill()
    assert "_core.fit" in errors
    assert errors.endswith("KeyboardInterrupt\n")


def test_a_grid_search_scores_the_observed_cells_of_rows_with_gaps(data):
    data[::3, 5] = data[::7, 40] = np.nan
    grid = {"scale_columns": ["auto", True, False], "reweight": [0, 1]}
    search = GridSearchCV(tailcov.IPSN(), grid, cv=2, error_score="raise").fit(data)
    assert np.isfinite(search.cv_results_["mean_test_score"]).all()
    best, seen = search.best_estimator_, ~np.isnan(data[0])
    marginal = scipy.stats.multivariate_normal(
        best.location_[seen], best.covariance_[np.ix_(seen, seen)]
    )
    assert best.score(data[:1]) == pytest.approx(marginal.logpdf(data[0, seen]))


def test_a_pickle_without_the_later_parameters_gets_their_defaults():
    state = tailcov.IPSN(factors=2).__getstate__()
    for name in ("scale_columns", "reweight", "short_half_life"):
        del state[name]
    restored = tailcov.IPSN.__new__(tailcov.IPSN)
    restored.__setstate__(state)
    assert restored.get_params() == tailcov.IPSN(factors=2).get_params()


def test_the_published_estimator_has_one_name():
    published = tailcov.IPSN.published(factors=3)
    spelled_out = tailcov.IPSN(factors=3, scale_columns=False, reweight=0)
    assert published.get_params() == spelled_out.get_params()
    summary = published.fit(tailcov.simulate(rows=60, cols=80).data).model_.summary
    assert (summary["scaled_columns"], summary["self_normalisation"]) == (False, 1)


def test_a_message_names_a_parameter_as_python_does():
    data = tailcov.simulate(rows=60, cols=80, epsilon=4).data * np.r_[1000, np.ones(79)]
    with pytest.warns(tailcov.FitWarning, match="`scale_columns`"):
        tailcov.IPSN.published().fit(data)
