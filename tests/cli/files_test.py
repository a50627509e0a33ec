"""Files with more in them than the data give the clean file's fit. All values are invented."""

import gzip
import json
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from command_test import run

RANDOM = np.random.default_rng(1)
LEVELS = 10 ** RANDOM.uniform(0.7, 4.7, (60, 1))
COUNTS = RANDOM.poisson(LEVELS * RANDOM.lognormal(0, 0.2, (60, 12)))
GENES = {"gene": [f"G{j}" for j in range(60)]}
SAMPLES = {f"s{t}": COUNTS[:, t] for t in range(12)}
IDS = RANDOM.choice(90000, 60, replace=False)
DAYS = np.busday_offset("2021-01-04", np.arange(90))
PRICES = np.round(40 * np.cumprod(1 + RANDOM.normal(0, 0.01, (90, 4)), axis=0), 4)
RETURNS = PRICES[1:] / PRICES[:-1] - 1


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def save(columns, name="data.csv"):
    lines = [columns, *zip(*columns.values(), strict=True)]
    Path(name).write_text("".join(",".join(map(str, line)) + "\n" for line in lines))
    return name


def expect(values, *words):
    """The fit must be that of the values. Returns what the command said, and the columns' names."""
    np.save("clean.npy", values)
    run("fit", "clean.npy", "-o", "clean.npz")
    said = run("fit", *words, "-o", "model.npz").stderr
    with np.load("clean.npz") as clean, np.load("model.npz") as model:
        for part in ("mean", "xi", "residual_data"):
            np.testing.assert_allclose(model[part], clean[part], rtol=1e-6, atol=1e-12)
        return said, model["column_names"].tolist()


@pytest.mark.parametrize(
    "extra",
    [
        {"Start": IDS, "End": IDS + 900, "Strand": ["+"] * 60, "Length": [901] * 60},
        {"tx_length": np.sort(IDS)[LEVELS[:, 0].argsort().argsort()] % 60000},
        {"s1.Detection Pval": RANDOM.uniform(size=60)},
    ],
)
def test_annotations_beside_samples(extra):
    said, _ = expect(COUNTS.T, save(GENES | extra | SAMPLES), "--transpose")
    assert all(name in said for name in extra)


def test_unlike_columns_without_such_headings_are_only_named():
    extra = {"NCBI": IDS, "gc": RANDOM.uniform(30, 60, 60)}
    path = save(GENES | SAMPLES | extra)
    said, _ = expect(np.c_[COUNTS, IDS, extra["gc"]].T, path, "--transpose")
    assert "column NCBI, column gc is unlike the samples" in said
    expect(COUNTS.T, path, "--transpose", "--drop-columns", "NCBI,gc")


def test_inspect_names_each_columns_role():
    path = save(GENES | {"Length": IDS, "Strand": ["+"] * 60} | SAMPLES)
    said = run("inspect", path, "--transpose", "--drop-columns", "G1").stdout
    for words in (
        "12 rows and 59 columns",
        "'G0', 'G2'",
        "'Strand'\n",
        "as annotations and not samples; --drop-columns none keeps all",
        "as named by --drop-columns",
        f" {COUNTS[2, 4]} ",
    ):
        assert words in said


def test_a_poor_sample_among_the_others_is_kept():
    counts = COUNTS.copy()
    counts[:, 5] = RANDOM.permutation(counts[:, 5])
    expect(counts.T, save(GENES | SAMPLES | {"s5": counts[:, 5]}), "--transpose")


def test_drop_columns():
    path = save(GENES | {"Length": IDS} | SAMPLES)
    expect(np.c_[IDS, COUNTS].T, path, "--transpose", "--drop-columns", "none")
    expect(COUNTS[1:, 1:].T, path, "--transpose", "--drop-columns", "s0,G0")
    assert "'s99'" in run("fit", path, "--drop-columns", "s99", status=1).stderr


def test_numeric_names():
    assert expect(COUNTS.T, save({"GeneID": IDS} | SAMPLES), "--transpose")[1][0] == str(IDS[0])
    Path("r.csv").write_text(Path("data.csv").read_text().removeprefix("GeneID,"))
    assert expect(COUNTS.T, "r.csv", "--transpose")[1][0] == str(IDS[0])
    named = {"Gen": GENES["gene"]}
    unsorted = save(named | {IDS[t]: COUNTS[:, t] for t in range(12)})
    assert "--header" in run("fit", unsorted, "--transpose").stderr
    expect(COUNTS.T, unsorted, "--transpose", "--header")


def test_repeated_symbols():
    symbols = {"gene": ["A", "A", "A.1", "A", *GENES["gene"][4:]]}
    _, names = expect(COUNTS.T, save(symbols | SAMPLES), "--transpose")
    assert names[:4] == ["A", "A.2", "A.1", "A.3"]


def test_each_series_has_its_own_dates():
    columns = {}
    for j in range(4):
        blank = [""] * j
        columns |= {f"Day{j}": [*DAYS[j:], *blank], f"S{j}": [*PRICES[j:, j], *blank]}
    expect(RETURNS[3:], save(columns), "--prices", "--from", DAYS[3])


@pytest.mark.parametrize("close_first", [False, True])
def test_quotes_in_any_language(close_first):
    files = []
    for j, close in enumerate(PRICES.T):
        start = np.r_[close[0], close[:-1]] * RANDOM.normal(1, 0.001, 90)
        bounds = {"Hoch": np.maximum(start, close) + 0.1, "Tief": np.minimum(start, close) - 0.1}
        quotes = {"Erster": start} | bounds
        quotes = {"Schluss": close} | quotes if close_first else quotes | {"Schluss": close}
        table = {"Tag": DAYS} | quotes | {"Umsatz": RANDOM.poisson(9, 90)}
        files.append(save({name: values[::-1] for name, values in table.items()}, f"T{j}.csv"))
    assert expect(RETURNS, *files, "--prices")[1] == ["T0", "T1", "T2", "T3"]


def test_a_curve_is_not_quotes():
    curve = PRICES[:, :1] + np.arange(4) / 2 + RANDOM.normal(0, 0.05, (90, 4))
    expect(curve, save({"Date": DAYS} | {f"y{j}": curve[:, j] for j in range(4)}))


def test_times_and_volumes_beside_prices():
    seconds = DAYS.astype("datetime64[s]").astype(int)
    columns = {"t": seconds} | {f"S{j}": PRICES[:, j] for j in range(4)}
    columns |= {"Vol.": RANDOM.lognormal(9, 0.4, 90), "close_time": seconds * 10**6 + 86399 * 10**6}
    assert "Vol." in expect(RETURNS, save(columns), "--prices")[0]
    columns["Menge"] = columns.pop("Vol.")
    assert "Menge moves like a volume" in run("fit", save(columns), "--prices").stderr


def test_crsp():
    keys = {"PERMNO": np.repeat(np.arange(4) + 10001, 90), "date": np.tile(DAYS, 4)}
    factors = np.where(np.arange(360) < 40, 2, 1)
    signs = np.where(np.arange(360) % 17 == 0, -1, 1)
    prices = {"PRC": PRICES.T.ravel() * factors * signs}
    returns = {
        "RET": [cell for j in range(4) for cell in ("CB"[j % 2] if j else -66, *RETURNS[:, j])]
    }
    path = save(keys | prices | returns | {"CFACPR": factors})
    expect(RETURNS, path)
    expect(RETURNS, path, "--prices")
    assert "CFACPR" in run("fit", save(keys | prices), "--prices").stderr


def test_files_in_different_zones_are_joined_by_the_instant():
    hours = np.datetime64("2021-01-04T00:00") + np.arange(90) * 60
    west = {"time": [f"{t - 300}-05:00" for t in hours], "a": PRICES[:, 0], "b": PRICES[:, 1]}
    east = {"time": [f"{t + 540}+09:00" for t in hours], "c": PRICES[:, 2], "d": PRICES[:, 3]}
    expect(RETURNS, save(west, "west.csv"), save(east, "east.csv"), "--prices")


def test_a_slower_series_is_named():
    monthly = np.where(np.arange(90) % 14 == 0, PRICES[:, 3], np.nan)
    columns = {"Date": DAYS} | {f"S{j}": PRICES[:, j] for j in range(3)} | {"slow": monthly}
    assert "returns of column slow span" in run("fit", save(columns), "--prices").stderr
    kept = PRICES[::14]
    expect(kept[1:] / kept[:-1] - 1, "data.csv", "--prices", "--drop-missing", "rows")


@pytest.mark.parametrize("form", ["csr", "csc", "coo"])
def test_scipys_sparse_files(form):
    counts = COUNTS.T // 50
    scipy.sparse.save_npz("sparse.npz", scipy.sparse.coo_matrix(counts).asformat(form))
    expect(counts, "sparse.npz")


@pytest.mark.parametrize("convert", [np.asarray, scipy.sparse.coo_matrix])
def test_matrix_market(convert):
    square = RANDOM.normal(size=(9, 9))
    for values in (RETURNS, square + square.T, square - square.T):
        scipy.io.mmwrite("data.mtx", convert(values))
        expect(values, "data.mtx")


def test_10x_names():
    scipy.io.mmwrite("plain.mtx", scipy.sparse.coo_matrix(COUNTS))
    Path("a_matrix.mtx.gz").write_bytes(gzip.compress(Path("plain.mtx").read_bytes()))
    features = "".join(f"E{name}\t{name}\tGene Expression\n" for name in GENES["gene"])
    Path("a_features.tsv.gz").write_bytes(gzip.compress(features.encode()))
    Path("a_barcodes.tsv").write_text("\n".join(SAMPLES))
    assert expect(COUNTS.T, "a_matrix.mtx.gz")[1] == GENES["gene"]
    Path("a_barcodes.tsv").write_text("one\n")
    assert "1 name, and the matrix needs 12" in run("fit", "a_matrix.mtx.gz", status=1).stderr


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("30000 100000 1\n1 1 1", "24.0 GB"),
        ("5 5 2\n1 1 1", "cut short"),
        ("5 5 1\n1 1 1\n2 2 2", "line 4 is beyond"),
        ("5 5 1\n1 1 1\n% more\n2 2 2", "line 5 is beyond"),
        ("5 5 1\n6 1 1", "row 6, column 1, outside"),
        ("5 5 1\n1 1", "should be 3 numbers"),
    ],
)
def test_matrix_market_refusals(body, words):
    Path("bad.mtx").write_text("%%MatrixMarket matrix coordinate real general\n" + body)
    assert words in run("fit", "bad.mtx", "--memory", "1G", status=1).stderr


@pytest.mark.parametrize("kind", ["<f2", ">f2"])
def test_half_precision(kind):
    values = (RETURNS / 100).astype(kind)  # Some are subnormal.
    values[3, 1] = np.nan
    np.save("half.npy", values)
    expect(values.astype(float), "half.npy")


def test_the_output_says_where_the_year_came_from():
    months = np.datetime64("2001-01") + np.arange(89)
    path = save({"Date": months} | {f"S{j}": RETURNS[:, j] for j in range(4)})
    np.save("undated.npy", RETURNS)
    for words, rows, source in (
        ([path], 12, "by the dates"),
        ([path, "--rows-per-year", 4], 4, "as given"),
        (["undated.npy"], 252, "assumed"),
    ):
        for command in (["portfolio"], ["backtest", "--window", 40, "--methods", "equal"]):
            summary = json.loads(run(*command, *words, "--json").stdout)
            assert summary["rows_per_year"] == rows
            assert source in summary["input"]


def test_pages_carry_the_input_and_name_outliers():
    prices = PRICES.copy()
    prices[50] *= [1.2, 0.8, 1.3, 0.7]
    columns = {f"S{j}": prices[:, j] for j in range(4)}
    run("fit", save({"Date": DAYS} | columns), "--prices", "--report", "dated.html")
    page = Path("dated.html").read_text()
    assert all(text in page for text in ("data.csv", f"stroke'>{DAYS[50]}<", "<polyline"))
    run("fit", save({f"S{j}": PRICES[:, j] for j in range(4)}), "--report", "undated.html")
    page = Path("undated.html").read_text()
    assert "use --prices" in page
    assert "<polyline" not in page
    run("backtest", "data.csv", "--prices", "--window", 40, "--report", "backtest.html")
    page = Path("backtest.html").read_text()
    assert page.index("data.csv") < page.index("<table") < page.index("<svg")


def test_outputs_are_checked_before_the_input_is_read():
    Path("kept.csv").write_text("precious")
    Path("kept.csv").chmod(0o444)
    Path("link.csv").symlink_to("new.csv")
    Path("new.csv").touch()
    for words, cause in (
        (["fit", "absent.csv", "-o", "same", "--report", "./same"], "two outputs"),
        (
            ["backtest", "absent.csv", "--returns", "new.csv", "--weights", "link.csv"],
            "two outputs",
        ),
        (["simulate", "-o", "x.npy", "--truth", "x.npy"], "two outputs"),
        (["portfolio", "link.csv", "-o", "new.csv"], "replace the input"),
        (["portfolio", "absent.csv", "-o", "kept.csv"], "read-only"),
    ):
        assert cause in run(*words, status=1).stderr


@pytest.mark.parametrize("kind", ["f8", "=f8", "float64", "<d", ">f4", "int32", "B"])
def test_npy_headers_may_be_spelled_as_numpy_allows(kind):
    values = np.random.default_rng(1).integers(1, 100, (30, 6)).astype(kind)
    header = f'{{"descr": "{kind}", "fortran_order": False, "shape": (30, 6)}}'.ljust(117) + "\n"
    start = b"\x93NUMPY\x01\x00" + len(header).to_bytes(2, "little") + header.encode()
    Path("spelled.npy").write_bytes(start + values.tobytes())
    np.testing.assert_array_equal(np.load("spelled.npy"), values)
    expect(values.astype(float), "spelled.npy")


def test_a_sparse_npz_may_be_gzipped():
    counts = np.random.default_rng(1).poisson(2, (30, 6)).astype(float)
    scipy.sparse.save_npz("sparse.npz", scipy.sparse.csr_matrix(counts))
    Path("sparse.npz.gz").write_bytes(gzip.compress(Path("sparse.npz").read_bytes()))
    expect(counts, "sparse.npz.gz")
