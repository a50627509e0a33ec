"""The command as a user runs it, with NumPy and SciPy reading what it writes."""

import gzip
import html.parser
import json
import os
import pty
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse

COMMAND = os.environ["TAILCOV_COMMAND"]
EMULATED = os.environ.get("TAILCOV_EMULATED")
MPI = os.environ.get("TAILCOV_MPI_COMMAND")
needs_mpi = pytest.mark.skipif(MPI is None, reason="the build has no MPI")
needs_emulator = pytest.mark.skipif(EMULATED is None, reason="the build has no CUDA back end")


def run(*words, status=0, gpu=None):
    """`gpu` is the emulator's words, for the command that is built with it."""
    command = COMMAND if gpu is None else EMULATED
    environment = {**os.environ, "TAILCOV_EMULATOR": gpu or ""}
    done = subprocess.run(
        [command, *map(str, words)], capture_output=True, text=True, check=False, env=environment
    )
    assert done.returncode == status, done.stderr
    return done


def run_on_ranks(ranks, *words):
    launcher = [os.environ["TAILCOV_MPIEXEC"], "-n", ranks, MPI]
    words = list(map(str, [*launcher, *words]))
    env = os.environ | {"ASAN_OPTIONS": "detect_leaks=0"}  # Open MPI itself leaks.
    return subprocess.run(words, env=env, capture_output=True, text=True, check=False, timeout=120)


def fit_json(*words, gpu=None):
    return json.loads(run("fit", "--json", *words, gpu=gpu).stdout)


@pytest.fixture(autouse=True)
def sample(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run("simulate", "--n", 60, "--p", 80, "--epsilon", 0.2, "--seed", 3, "-o", "x.csv")
    return np.loadtxt("x.csv", delimiter=",", skiprows=1)


@pytest.mark.skipif("TAILCOV_SANITIZED" in os.environ, reason="ASan maps terabytes")
@pytest.mark.parametrize("megabytes", [250, 300, 400, 2000])
def test_a_limit_on_address_space_gives_a_fit_or_a_message(megabytes):
    words = ["prlimit", f"--as={megabytes}000000", COMMAND, "fit", "x.csv", "--threads", "64"]
    # OpenBLAS maps 128 MB for each of OpenMP's threads as it loads.
    environment = {**os.environ, "OMP_NUM_THREADS": "1"}
    done = subprocess.run(words, capture_output=True, text=True, timeout=60, env=environment)
    assert done.returncode == 0 or (megabytes < 400 and "memory" in done.stderr)


def test_the_summary_says_what_was_found_and_why():
    done = run("fit", "x.csv", "--threshold", 0.3, "--rule", "hard")
    for words in (
        "60 observations of 80 variables (v1 to v80)",
        "fully self-normalised",
        "% of the variance",
        "raised from 0.3",
        "not safely positive definite",
        "of 3,160 pairs kept",
        "tail index",
        "on cpu",
    ):
        assert words in done.stdout
    assert done.stderr.startswith("x.csv: 60 rows and 80 columns\nwarning: the tail index")


def test_json_is_all_that_goes_to_standard_output():
    summary = fit_json("x.csv", "--factors", 2, "--threshold", 1.5)
    assert (summary["n"], summary["p"], summary["factors"]) == (60, 80, 2)
    assert (summary["threshold"], summary["backend"]) == (1.5, "cpu")
    assert summary["nonzeros"] == 80 + 2 * summary["pairs"]
    assert summary["seconds"] > 0
    assert isinstance(summary["warnings"], list)


def test_quiet_prints_nothing():
    done = run("fit", "x.csv", "--quiet", "-o", "m.npz")
    assert (done.stdout, done.stderr) == ("", "")


def test_every_option_reaches_the_fit():
    summary = fit_json(
        *"x.csv --factors growth --threshold cv --rule scad --huber 2.5 --half-life 9,40".split(),
        *"--scale-columns on --reweight 2 --kendall-block 16".split(),
        *"--no-repair --max-pairs 999 --threads 3 --instructions portable --memory 1GiB".split(),
    )
    assert summary["options"] == {
        "factors": "growth",
        "threshold": "cv",
        "rule": "scad",
        "huber": 2.5,
        "half_life": 40,
        "blend": 0,
        "method": "ipsn",
        "repair": False,
        "max_pairs": 999,
        "scale_columns": True,
        "reweight": 2,
        "short_half_life": 9,
        "kendall_block": 16,
    }
    assert (summary["threads"], summary["instructions"]) == (3, "portable")
    assert fit_json("x.csv", "--backend", "reference")["backend"] == "reference"


def test_blocks_of_kendalls_tau_can_be_turned_off():
    run("simulate", "--n", 600, "--p", 170, "-o", "tall.npy")
    blocks, off, whole = (
        fit_json("tall.npy", *words)["eigenvalues"]
        for words in ([], ["--kendall-block", "off"], ["--kendall-block", 600])
    )
    assert off == whole != blocks


def test_npy_in_either_order_type_and_orientation(sample):
    rounded = sample.astype(np.float32)
    np.save("c.npy", rounded.astype(np.float64))
    np.save("f.npy", np.asfortranarray(rounded))
    np.save("t.npy", np.ascontiguousarray(rounded.T))
    expected = fit_json("c.npy")["eigenvalues"]
    assert fit_json("f.npy")["eigenvalues"] == expected
    assert fit_json("t.npy", "--transpose")["eigenvalues"] == expected
    run("simulate", "--n", 60, "--p", 80, "--seed", 3, "-o", "x.npy")
    np.testing.assert_array_equal(np.load("x.npy"), sample)


@pytest.mark.parametrize("kind", ["<f8", ">f8", ">f4", "<i8", ">i4", "<i2", "<u2"])
def test_npy_of_any_number_type_from_a_file_or_gzipped_through_a_pipe(sample, kind):
    whole = np.round(50 * sample.clip(-9, 9)) + 500
    np.save("plain.npy", whole)
    np.save("x.npy", np.asfortranarray(whole.astype(kind)))
    expected = fit_json("plain.npy")["eigenvalues"]
    assert fit_json("x.npy")["eigenvalues"] == expected
    with open("x.npy", "rb") as file:
        piped = subprocess.check_output(
            [COMMAND, "fit", "-", "--json"], input=gzip.compress(file.read())
        )
    assert json.loads(piped)["eigenvalues"] == expected


def test_gaps_are_used_or_dropped_and_a_rival_says_how(sample):
    sample[:20, 3] = np.nan
    np.save("gaps.npy", sample)
    assert "missing: 20 cells (0.42%) in 1 column" in run("fit", "gaps.npy").stdout
    assert "--drop-missing" in run("fit", "gaps.npy", "--method", "poet", status=1).stderr
    for what, shape in (("rows", (40, 80)), ("columns", (60, 79))):
        summary = fit_json("gaps.npy", "--method", "poet", "--drop-missing", what)
        assert (summary["n"], summary["p"]) == shape
    run("fit", "gaps.npy", "--report", "f.html")
    assert Page("f.html").tags.count("svg") == 2 * 3


@pytest.mark.parametrize("signal_number", [signal.SIGINT, signal.SIGKILL])
def test_a_signal_during_a_write_leaves_the_earlier_file(signal_number):
    def is_writing(process):
        with open(f"/proc/{process.pid}/io") as counts:
            return int(counts.read().split("wchar:")[1].split()[0]) > 1_000_000

    with open("x.csv", "rb") as file:
        earlier = file.read()
    with subprocess.Popen(
        [COMMAND, "simulate", "--p", "40000", "-o", "x.csv"],
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while not is_writing(process):
            assert process.poll() is None
            time.sleep(0.001)
        process.send_signal(signal_number)
    assert process.returncode == -signal_number
    with open("x.csv", "rb") as file:
        assert file.read() == earlier


def test_a_line_past_the_limit_is_refused_without_being_held():
    script = f"tr '\\0' 1 < /dev/zero | {COMMAND} fit -"
    done = subprocess.run(script, shell=True, capture_output=True, text=True, check=False)
    assert done.returncode == 1
    assert "line 1 is longer than the limit of 128.0 MB" in done.stderr


def unit_diagonal(matrix):
    return matrix / np.sqrt(np.outer(np.diag(matrix), np.diag(matrix)))


def test_the_summary_says_when_it_scaled_and_reweighted(sample):
    np.save("unlike.npy", sample[:, :6] * [1, 1, 1, 50, 50, 50])
    summary = fit_json("unlike.npy")
    assert (summary["scaled_columns"], summary["reweight_steps"]) == (True, 2)
    text = run("fit", "unlike.npy").stdout
    assert "2 steps of Tyler's iteration" in text
    summary = fit_json("unlike.npy", "--scale-columns", "off", "--reweight", 0)
    assert (summary["scaled_columns"], summary["reweight_steps"]) == (False, 0)
    assert "(--scale-columns)" in " ".join(summary["warnings"])
    published = fit_json("unlike.npy", "--published")
    assert published["options"] == summary["options"]
    assert published["eigenvalues"] == summary["eigenvalues"]
    run("fit", "unlike.npy", "--published", "--reweight", 1, status=2)


def test_the_summary_of_skewed_data_with_many_factors_is_short():
    random = np.random.default_rng(0)
    factors = random.normal(size=(400, 30)) @ random.normal(size=(30, 150)) / 8
    np.save("skewed.npy", np.exp(factors + random.normal(size=(400, 1))))
    summary = fit_json("skewed.npy")
    assert summary["factors"] > 10
    assert summary["self_normalisation"] < 0.9
    done = run("fit", "skewed.npy")
    assert f"{summary['self_normalisation']:.0%} self-normalised" in done.stdout
    assert len(done.stdout.splitlines()) <= 10
    assert "is reliable" not in done.stderr


def test_numpy_opens_a_model_and_every_export_agrees_with_it():
    run("fit", "x.csv", "-o", "m.npz", "--threshold", 0.7)
    model = np.load("m.npz")
    assert model["format_version"] == 1
    assert list(model["column_names"][:2]) == ["v1", "v2"]
    assert json.loads(str(model["summary"]))["threshold_asked"] == 0.7
    residual = scipy.sparse.csr_matrix(
        (model["residual_data"], model["residual_indices"], model["residual_indptr"])
    ).toarray()
    vectors = model["eigenvectors"]
    scatter = (vectors * model["eigenvalues"]) @ vectors.T + residual
    expected = {name: model[name] for name in ("eigenvalues", "eigenvectors", "mean", "xi")}
    expected.update(residual=residual, scatter=scatter, covariance=model["scale"] * scatter)
    expected["precision"] = np.linalg.inv(expected["covariance"])
    expected["variances"] = np.diag(expected["covariance"])
    expected["loadings"] = vectors * np.sqrt(model["scale"] * model["eigenvalues"])
    expected["correlation"] = unit_diagonal(scatter)
    expected["partial-correlation"] = 2 * np.eye(80) - unit_diagonal(expected["precision"])
    for name, values in expected.items():
        for suffix in ("npy", "csv", "mtx"):
            run("export", "m.npz", name, "-o", f"out.{suffix}")
        written = np.load("out.npy")
        assert written.shape == values.shape
        assert abs(written - values).max() <= 1e-10 * abs(values).max()
        market = scipy.io.mmread("out.mtx")
        assert scipy.sparse.issparse(market) == (name == "residual")
        market = market.toarray() if name == "residual" else market
        np.testing.assert_array_equal(market.reshape(values.shape), written)
        cells = np.loadtxt("out.csv", delimiter=",", dtype=str)
        if name not in ("eigenvalues", "xi"):
            assert cells[1, 0] == "v1"
            cells = cells[1:, 1:]
        np.testing.assert_array_equal(cells.astype(float).reshape(values.shape), written)
        if name in ("eigenvalues", "xi"):
            run("export", "m.npz", name, "--columns", "v1", "-o", "out.npy", status=1)
            continue
        block = written[[8, 2, 3]]
        block = block[:, [8, 2, 3]] if values.shape == (80, 80) else block
        run("export", "m.npz", name, "--columns", "v9,3,v4", "-o", "out.mtx")
        market = scipy.sparse.coo_matrix(scipy.io.mmread("out.mtx")).toarray()
        np.testing.assert_allclose(market.reshape(block.shape), block, rtol=1e-9)


def test_the_pairs_are_exported_by_name_and_strongest_first():
    run("fit", "x.csv", "-o", "m.npz", "--threshold", 0.7)
    run("export", "m.npz", "residual", "-o", "residual.npy")
    correlations = np.triu(unit_diagonal(np.load("residual.npy")), 1)
    run("export", "m.npz", "pairs", "-o", "pairs.npy")
    table = np.load("pairs.npy")
    np.testing.assert_allclose(abs(table[:, 2]), -np.sort(-abs(correlations[correlations != 0])))
    first, second = table[0, :2].astype(int)
    assert correlations[first - 1, second - 1] == pytest.approx(table[0, 2])
    run("export", "m.npz", "pairs", "--columns", f"v{second},v{first}", "-o", "pairs.csv")
    assert np.loadtxt("pairs.csv", delimiter=",", dtype=str).tolist() == [
        ["first", "second", "correlation"],
        [f"v{first}", f"v{second}", repr(float(table[0, 2]))],
    ]
    assert (
        "v81" in run("export", "m.npz", "pairs", "--columns", "v81", "-o", "p.csv", status=1).stderr
    )


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        ("", 2, "Usage"),
        ("fitt x.csv", 2, "fitt"),
        ("fit", 2, "data is required"),
        ("fit x.csv --nonsense", 2, "--nonsense"),
        ("fit x.csv --threshold -1", 2, "--threshold: expected cv or a number"),
        ("fit x.csv --factors 2.5", 2, "edge, ratio, growth"),
        ("fit x.csv --rule firm", 2, "soft, hard or scad"),
        ("fit x.csv --memory lots", 2, "2G"),
        ("export m.npz everything -o a.csv", 2, "covariance"),
        ("export m.npz mean -o a.txt", 2, ".csv, .npy or .mtx"),
        ("simulate --epsilon 0 -o a.csv", 2, "positive"),
        ("simulate --factors 4 -o a.csv", 2, "--factors"),
        ("fit absent.csv", 1, "absent.csv: No such file"),
        ("fit x.csv --factors 70", 1, "at most 58"),
        ("fit x.csv --memory 1M", 1, "needs at least"),
        ("fit x.csv --backend cuda", 1, "CUDA"),
        ("fit absent.csv --backend cuda", 1, "CUDA"),
        ("fit x.csv --device first", 2, "--device"),
        ("selftest --backend cuda", 1, "CUDA"),
        ("selftest --backend reference", 1, "another back end"),
        ("fit x.csv --method tyler", 2, "ledoit-wolf"),
        ("fit x.csv --method qis --half-life 9", 1, "for ipsn alone"),
        ("fit x.csv --prices", 1, "these look like returns, so leave --prices out"),
        ("fit x.csv --from yesterday", 2, "--from: expected a date"),
        ("fit x.csv --from 2020", 1, "labelled with dates"),
        ("fit x.csv --columns v1,w", 1, "names 'w'"),
        ("fit x.csv --columns v1", 1, "too few columns"),
        ("fit x.csv --drop-missing all", 2, "rows, columns"),
        ("fit x.csv --header --no-header", 2, "excludes"),
        ("fit x.csv m.npz", 1, "m.npz: No such file"),
        ("fit x.csv -o .", 1, "is a folder"),
        ("portfolio x.csv --method sample", 1, "singular"),
        ("portfolio x.csv --window 61", 1, "has 60 returns"),
        ("backtest x.csv", 1, "use a shorter one"),
        ("backtest x.csv --methods ipsn,", 2, "or equal"),
        ("backtest x.csv --methods qis,qis", 2, "each method once"),
        ("backtest x.csv --window 30 --report nowhere/r.html", 1, "folder"),
        ("study --runs 1", 1, "from 2"),
        ("fit x.csv -o nowhere/m.npz", 1, "folder"),
        ("fit x.csv -o x.csv", 1, "replace the input"),
        ("export x.csv mean -o a.csv", 1, "not an .npz"),
    ],
)
def test_a_mistake_gets_its_status_and_a_message(words, status, message):
    done = run(*words.split(), status=status)
    assert message in done.stderr
    assert done.stdout == ""
    assert os.listdir() == ["x.csv"]


@pytest.mark.skipif("TAILCOV_SANITIZED" in os.environ, reason="sanitizers add memory of their own")
@pytest.mark.parametrize(
    ("rows", "cols", "options"),
    [
        (250, 12000, ""),
        (6000, 300, ""),
        (60, 9000, "--threshold 0.3"),
        (80, 5000, "--threshold cv"),
    ],
)
def test_the_process_stays_within_the_memory_that_it_asks_for(rows, cols, options):
    run("simulate", "--n", rows, "--p", cols, "-o", "big.npy")
    words = ["fit", "big.npy", "-o", "m.npz", "--quiet", "--threads", "2", *options.split()]
    refusal = run(*words, "--memory", "1M", status=1).stderr
    megabytes = float(refusal.split("at least ")[1].split(" MB")[0]) + 0.1
    timed = ["/usr/bin/time", "-f", "%M", COMMAND, *words, "--memory", f"{megabytes}M"]
    kibibytes = int(subprocess.run(timed, capture_output=True, check=True).stderr)
    assert kibibytes * 1024 <= megabytes * 1e6


def test_a_terminal_shows_progress_once_the_work_is_long():
    run("simulate", "--n", 300, "--p", 2000, "-o", "big.npy")
    ours, theirs = pty.openpty()
    words = [COMMAND, "fit", "big.npy", "--backend", "reference"]
    with subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=theirs) as process:
        os.close(theirs)
        shown = b""
        while b"%" not in shown:
            shown += os.read(ours, 100)
        process.terminate()
    os.close(ours)
    assert b"\r\x1b[Kreference " in shown


def test_selftest_without_a_gpu_checks_the_cpu_and_says_what_it_skipped():
    report = run("selftest").stdout
    assert "skipped" in report
    assert "cpu   fit, every option" in report
    assert report.endswith("Passed.\n")


@needs_emulator
def test_a_gpu_that_is_named_is_taken_and_gives_the_references_model():
    done = run("fit", "x.csv", "--device", 0, "-o", "gpu.npz", gpu="")
    assert "on cuda (emulated GPU, fused screen" in done.stdout
    run("fit", "x.csv", "--backend", "reference", "-o", "reference.npz")
    for name in ("gpu", "reference"):
        run("export", f"{name}.npz", "covariance", "-o", f"{name}.npy")
    expected = np.load("reference.npy")
    assert np.abs(np.load("gpu.npy") - expected).max() <= 1e-9 * np.abs(expected).max()


@needs_emulator
def test_with_no_driver_auto_takes_the_cpu_and_cuda_says_so():
    assert fit_json("x.csv", gpu="no-driver")["backend"] == "cpu"
    done = run("fit", "x.csv", "--backend", "cuda", status=1, gpu="no-driver")
    assert "no driver was found" in done.stderr


@needs_emulator
def test_a_gpu_that_computes_wrongly_is_not_used():
    summary = fit_json("x.csv", "--device", 0, gpu="wrong-bytes")
    assert summary["backend"] == "cpu"
    assert "does not match" in summary["warnings"][0]
    done = run("fit", "x.csv", "--backend", "cuda", status=1, gpu="wrong-bytes")
    assert "tailcov selftest" in done.stderr
    report = run("selftest", status=1, gpu="wrong-bytes").stdout
    for words in ("emulated GPU", "cuSOLVER", "FAILED: a difference in the pairs that survive"):
        assert words in report


@needs_emulator
def test_a_small_fit_stays_on_the_cpu_and_the_emulator_counts():
    def counts(*words):
        return json.loads(run("fit", "x.csv", *words, gpu="count").stderr.splitlines()[-1])

    names = ["launches", "waits", "handles", "allocations", "bytes_up", "bytes_down"]
    assert counts() == dict.fromkeys(names, 0)
    on_gpu = counts("--backend", "cuda")
    assert on_gpu["handles"] == 2
    assert all(on_gpu[name] > 0 for name in names)


@needs_emulator
def test_the_summary_names_the_screen():
    assert fit_json("x.csv", "--backend", "cuda", gpu="turing")["screen"] == "cublas"


@needs_emulator
def test_selftest_fails_on_a_gpu_without_its_libraries():
    assert "could not be loaded" in run("selftest", status=1, gpu="no-libraries").stdout


@needs_emulator
def test_too_little_gpu_memory_names_the_option():
    done = run("fit", "x.csv", "--device", 0, "--device-memory", "50k", status=1, gpu="")
    assert "of GPU memory, and the budget is 50.0 kB; see --device-memory" in done.stderr


@pytest.fixture
def prices():
    """Two years of business days, with a name that HTML must not take for a tag."""
    days = np.busday_offset("2019-01-01", np.arange(522), roll="forward")
    random = np.random.default_rng(1)
    returns = 0.01 * (random.standard_t(4, (522, 1)) + random.standard_t(4, (522, 12)))
    returns[:, 1] += returns[:, 0] / 2
    values = 100 * np.cumprod(1 + returns, axis=0)
    with open("prices.csv", "w") as file:
        print("date", "<b>", *(f"S{j}" for j in range(1, 12)), sep=",", file=file)
        for day, row in zip(days, values, strict=True):
            print(day, *row, sep=",", file=file)
    return values


def read_labelled(name):
    cells = np.loadtxt(name, delimiter=",", dtype=str)
    return list(cells[0, 1:]), list(cells[1:, 0]), cells[1:, 1:].astype(float)


class Page(html.parser.HTMLParser):
    def __init__(self, name):
        super().__init__()
        self.tags, self.text = [], ""
        with open(name) as file:
            self.source = file.read()
        self.feed(self.source)
        assert not {"script", "link", "img", "b"} & set(self.tags)
        assert "nan" not in self.source.replace("Covariance", "")

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)

    def handle_data(self, data):
        self.text += data


@pytest.mark.usefixtures("prices")
def test_prices_without_the_flag_get_a_warning_and_dates_can_be_chosen():
    assert any("--prices" in warning for warning in fit_json("prices.csv")["warnings"])
    summary = fit_json(*"prices.csv --prices --from 2020 --to 2020-01 --columns S2,S1,S7".split())
    assert summary["input"].startswith("prices.csv: 22 rows and 3 columns, from 2020-01-02 to")
    assert not any("--prices" in warning for warning in summary["warnings"])


def test_portfolio_gives_the_weights_of_the_covariance_by_name(prices):
    done = run("portfolio", "prices.csv", "--prices", "--method", "sample", "-o", "w.csv")
    covariance = np.cov(prices[1:] / prices[:-1] - 1, rowvar=False, bias=True)
    expected = np.linalg.solve(covariance, np.ones(12))
    expected /= expected.sum()
    _, names, weights = read_labelled("w.csv")
    np.testing.assert_allclose(weights[:, 0], expected, rtol=1e-9)
    assert f"{np.sqrt(252 * expected @ covariance @ expected):.2%} in sample" in done.stdout
    summary = json.loads(run("portfolio", "prices.csv", "--prices", "--json").stdout)
    text = run("portfolio", "prices.csv", "--prices").stdout
    assert f"Risk       {summary['forecast_risk']:.2%} forecast" in text
    assert f"{np.abs(expected).sum():.2f} gross" in done.stdout
    assert done.stdout.splitlines()[-10].startswith(names[np.abs(expected).argmax()])


@pytest.mark.usefixtures("prices")
def test_the_portfolio_recipe_goes_with_the_default_rules_alone():
    def recipe(*words):
        summary = json.loads(run("portfolio", "prices.csv", "--prices", "--json", *words).stdout)
        return summary["fit"]["options"]["threshold"], summary["fit"]["options"]["half_life"]

    assert recipe() == recipe("--blend", 0.2) == (1, 252)
    assert recipe("--half-life", "off") == recipe("--threshold", 1) == (1, None)
    assert recipe("--threshold", "cv") == recipe("--scale-columns", "off") == ("cv", 252)
    assert recipe("--factors", "ratio") == recipe("--published") == ("cv", None)
    assert recipe("--method", "poet") == ("cv", None)


@pytest.mark.usefixtures("prices")
def test_backtest_saves_what_it_reports():
    words = "backtest prices.csv --prices --window 120 --methods equal,ipsn,qis --half-life 60"
    saves = "--returns r.csv --weights w.csv --report b.html"
    summary = json.loads(run(*words.split(), *saves.split(), "--json").stdout)
    methods, days, returns = read_labelled("r.csv")
    assert methods == ["ipsn", "equal", "qis"]
    assert days[0] == "2019-07-01"
    risks = [summary["risk"][name] for name in methods]
    np.testing.assert_allclose(returns.std(axis=0, ddof=1) * np.sqrt(252), risks)
    _, holdings, weights = read_labelled("w.csv")
    assert holdings[1] == "ipsn 2019-08-01"
    np.testing.assert_allclose(weights.sum(axis=1), 1)
    assert summary["options"]["qis"]["half_life"] is None
    page = Page("b.html")
    assert page.tags.count("svg") == 2 * 2
    assert f"{risks[0]:.2%}" in page.text
    assert f"{risks[0]:.2%}" in run(*words.split()).stdout


@pytest.mark.usefixtures("prices")
@pytest.mark.parametrize("method", ["ipsn", "flw", "ledoit-wolf"])
def test_a_fits_page_names_its_strongest_pairs(method):
    words = "fit prices.csv --prices --factors 0 --threshold 0.5 --report f.html -o m.npz"
    run(*words.split(), "--method", method)
    page = Page("f.html")
    assert page.tags.count("svg") == 2 * 3
    assert "<b> and S1" in page.text
    assert json.loads(str(np.load("m.npz")["summary"]))["method"] == method


def test_study_prints_both_tables_and_draws_them():
    done = run("study", "--runs", 2, "--n", 40, "--p", 60, "--report", "s.html")
    assert done.stdout.count("Table") == 4
    assert Page("s.html").tags.count("svg") == 2 * 5
    # The charts name every category, at both widths and for both values of epsilon.
    for name in ("Sigmau", "Sigma^-1", "Sigmau^-1"):
        assert Path("s.html").read_text().count(f">{name}</text>") == 2 * 2


@needs_mpi
@pytest.mark.parametrize(("ranks", "name"), [(3, "rows.npy"), (2, "columns.npy"), (4, "x.csv")])
def test_ranks_save_the_model_of_one_process_and_speak_once(ranks, name, sample):
    np.save("rows.npy", sample)
    np.save("columns.npy", np.asfortranarray(sample, np.float32))
    words = ["fit", name, "--threshold", 0.5, "--rule", "scad", "--json"]
    alone = run(*words, "-o", "alone.npz")
    done = run_on_ranks(ranks, *words, "-o", "ranks.npz")
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["ranks"] == ranks
    assert done.stderr.count(alone.stderr) == 1
    actual, expected = np.load("ranks.npz"), np.load("alone.npz")
    for key in set(expected) - {"summary", "row_names", "column_names"}:
        error = np.abs(actual[key] - expected[key]).max(initial=0)
        assert error <= 1e-9 * np.abs(expected[key]).max(initial=0)
    assert list(actual["column_names"]) == list(expected["column_names"])


@needs_mpi
def test_any_ranks_error_ends_the_job_with_one_message(sample):
    sample[4, 79] = np.inf
    np.save("x.npy", sample)
    for words, status, message in (
        (["x.npy"], 1, "on rank 2: row 5, column 80 is infinite"),
        (["x.csv", "-o", "absent/m.npz"], 1, "its folder does not exist"),
        (["x.csv", "--rule", "firm"], 2, "See 'tailcov-mpi fit --help'"),
    ):
        done = run_on_ranks(3, "fit", *words)
        assert (done.returncode, done.stderr.count(message)) == (status, 1), done.stderr


@needs_mpi
@pytest.mark.parametrize(
    ("change", "words"),
    [
        (
            lambda x: x[:, :70],
            "differ in the shape of the data that they read: 60 x 80 and 60 x 70",
        ),
        (lambda x: x + np.eye(60, 80, -59), "differ in the values that they read"),
        (np.asfortranarray, None),
    ],
)
def test_ranks_must_read_the_same_table(sample, change, words):
    np.save("first.npy", sample)
    np.save("second.npy", change(sample))
    done = run_on_ranks(2, "fit", "first.npy", ":", "-n", 1, MPI, "fit", "second.npy")
    assert done.returncode == (1 if words else 0)
    assert not words or f"ranks 0 and 2 {words}" in done.stderr


@needs_mpi
def test_ranks_must_read_the_same_names():
    Path("other.csv").write_text(Path("x.csv").read_text().replace("v80", "w80"))
    done = run_on_ranks(1, "fit", "x.csv", ":", "-n", 1, MPI, "fit", "other.csv")
    assert "ranks 0 and 1 differ in the columns' names" in done.stderr


@needs_mpi
def test_a_file_that_is_read_whole_counts_against_each_ranks_memory():
    np.save("counts.npy", np.random.default_rng(1).poisson(50, (100, 40_000)).astype(np.int32))
    done = run_on_ranks(4, "fit", "counts.npy", "--memory", "55MB", "--method", "ledoit-wolf")
    assert "the budget (--memory) is 55.0 MB" in done.stderr
