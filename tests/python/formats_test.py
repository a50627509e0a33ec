"""One table in each format that its own package writes, and what those formats can hold besides."""

import os
import subprocess
import sys
from pathlib import Path

import anndata
import h5py
import netCDF4
import numpy as np
import pandas as pd
import pyarrow
import pytest
import scipy.sparse
import xarray

import tailcov

COMMAND = Path(os.environ["TAILCOV_COMMAND"])
MPI_COMMAND = COMMAND.with_name("tailcov-mpi")
RANDOM = np.random.default_rng(4)
DAYS = pd.bdate_range("2021-01-04", periods=50, name="time")
TABLE = pd.DataFrame(RANDOM.normal(size=(50, 12)) + RANDOM.normal(size=(50, 1)), DAYS).add_prefix(
    "é"
)
ROWS, NAMES = DAYS.strftime("%Y-%m-%d").tolist(), TABLE.columns.tolist()


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(*words, status=0, launcher=(COMMAND,)):
    allow = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
    done = subprocess.run(
        [*launcher, *map(str, words)], capture_output=True, text=True, env=os.environ | allow
    )
    assert done.returncode == status, done.stderr
    return done.stdout + done.stderr


def as_anndata(convert=np.asarray):
    return anndata.AnnData(
        convert(TABLE.to_numpy()), pd.DataFrame(index=ROWS), pd.DataFrame(index=NAMES)
    )


def write_scales(path):
    with h5py.File(path, "w") as file:
        values = file.create_dataset(
            "a/b", data=TABLE.to_numpy()[::-1], chunks=(7, 5), compression="gzip", fletcher32=True
        )
        for axis, (name, texts) in enumerate({"u": ROWS[::-1], "v": NAMES}.items()):
            file[name] = np.array(texts, h5py.string_dtype())
            file[name].make_scale()
            values.dims[axis].attach_scale(file[name])


def write_lists(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        file["values"], file["dates"] = TABLE.to_numpy(), np.array(ROWS, "S")
        file["values"].attrs["tickers"] = NAMES


def write_netcdf(path, axes=("time", "station")):
    with netCDF4.Dataset(path, "w") as file:
        file.createDimension("time", None)
        file.createDimension("station", 12)
        file.createDimension("two", 2)
        time = file.createVariable("time", "f8", ("time",))
        time.units, time.bounds = "hours since 2020-12-31 12:00:00", "edges"
        time[:] = netCDF4.date2num(DAYS.to_pydatetime(), time.units)
        file.createVariable("edges", "f8", ("time", "two"))
        file.createVariable("station", str, ("station",))[:] = np.array(NAMES, object)
        file.createVariable("x", "f8", axes)[:] = (
            TABLE if axes[0] == "time" else TABLE.T
        ).to_numpy()


def write_10x(path, types=("Gene Expression",) * 12):
    matrix = scipy.sparse.csc_array(TABLE.to_numpy().T)
    with h5py.File(path, "w") as file:
        for part in ("data", "indices", "indptr", "shape"):
            file[f"matrix/{part}"] = getattr(matrix, part)
        file["matrix/barcodes"] = np.array(ROWS, "S")
        file["matrix/features/name"] = np.char.encode(NAMES)
        file["matrix/features/feature_type"] = np.array(types, "S")


NATIVE = {
    "csv": TABLE.to_csv,
    "scales.h5": write_scales,
    "lists.h5": write_lists,
    "10x.h5": write_10x,
    "dense.h5ad": lambda path: as_anndata().write_h5ad(path),
    "csr.h5ad": lambda path: as_anndata(scipy.sparse.csr_matrix).write_h5ad(
        path, compression="gzip"
    ),
    "csc.h5ad": lambda path: as_anndata(scipy.sparse.csc_matrix).write_h5ad(path),
    "nc": write_netcdf,
    "time_last.nc": lambda path: write_netcdf(path, ("station", "time")),
}
WRITERS = NATIVE | {
    "parquet": TABLE.to_parquet,
    "feather": lambda path: TABLE.reset_index().to_feather(path),
    "xlsx": lambda path: TABLE.to_excel(path, startrow=2, startcol=1),
}


def written(kind):
    WRITERS[kind](f"table.{kind}")
    return Path(f"table.{kind}")


def expect(found, table=TABLE):
    np.testing.assert_allclose(found, table, rtol=1e-14)
    assert found.columns.tolist() == table.columns.tolist()
    assert found.index.tolist() == table.index.tolist()


@pytest.mark.parametrize("kind", WRITERS)
def test_each_format_gives_the_table(kind):
    expect(tailcov.read_table(written(kind)))
    chosen = ["é9", "é2", "é3"]
    expect(
        tailcov.read_table(written(kind), columns=chosen, start="2021-02"),
        TABLE.loc["2021-02":, chosen],
    )


@pytest.mark.parametrize("kind", NATIVE)
def test_each_format_gives_one_model(kind):
    run("fit", written(kind), "-o", "model.npz")
    model, expected = tailcov.load_model("model.npz"), tailcov.IPSN().fit(TABLE).model_
    np.testing.assert_allclose(model.dense("covariance"), expected.dense("covariance"), rtol=1e-9)
    assert (model.row_names, model.column_names) == (ROWS, NAMES)


@pytest.mark.parametrize("kind", list(WRITERS)[1:])
def test_a_damaged_file_gets_a_clear_error(kind):
    whole = written(kind).read_bytes()
    wiped = whole[:600] + bytes(len(whole) - 600)
    for damaged in (whole[: len(whole) // 2], whole[:-9], wiped):
        Path("bad").write_bytes(damaged)
        with pytest.raises(tailcov.FileError, match=r"bad: .*(damaged|zip archive)"):
            tailcov.read_table("bad")


@pytest.mark.parametrize("part", ["indices", "indptr"])
def test_bad_sparse_indices(part):
    with h5py.File(written("csr.h5ad"), "r+") as file:
        file["X"][part][3] = 10**6
    assert "indices do not suit" in run("fit", "table.csr.h5ad", status=1)


def test_a_packed_grid_with_land():
    grid = np.ma.masked_array(280 + TABLE.to_numpy().reshape(50, 1, 3, 4))
    grid[:, 0, 1, 2] = np.ma.masked
    with netCDF4.Dataset("grid.nc", "w") as file:
        axes = {"time": np.arange(50) + 40, "depth": [0], "lat": [0.1, 5, 10], "lon": [1, 2, 3, 4]}
        for name, values in axes.items():
            file.createDimension(name, len(values))
            file.createVariable(name, "f4", (name,))[:] = values
        file["time"].setncatts({"units": "days since 2000-1-1", "calendar": "noleap"})
        packed = file.createVariable("packed", "i2", tuple(axes), fill_value=-32000, zlib=True)
        packed.setncatts({"scale_factor": 0.001, "add_offset": 280.0})
        packed[:] = file.createVariable("plain", "f4", tuple(axes))[:] = grid
    assert "'packed' (50 x 1 x 3 x 4), 'plain'" in run("fit", "grid.nc", status=1)
    for name in ("packed", "plain"):
        table = tailcov.read_table("grid.nc", dataset=name)
        np.testing.assert_allclose(table, grid.filled(np.nan).reshape(50, 12), atol=6e-4)
    assert table.columns[1] == "lat=0.1 lon=2"
    assert table.index[19] == pd.Timestamp("2000-03-01")
    with xarray.open_dataset("grid.nc", decode_times=False) as opened:
        assert tailcov.IPSN().fit(opened["packed"]).model_.column_names == table.columns.tolist()
    expect(tailcov.read_table("grid.nc", dataset="plain", columns=[6, 11]), table.iloc[:, [5, 10]])


def test_unsigned_bytes_on_dimensions_without_coordinates():
    values = np.arange(0, 240, 10, dtype=np.uint8).reshape(6, 4)
    with netCDF4.Dataset("bytes.nc", "w") as file:
        file.createDimension("time", 6)
        file.createDimension("columns", 4)
        stored = file.createVariable("x", "i1", ("time", "columns"))
        stored[:] = values.view(np.int8)
        stored.setncattr("_Unsigned", "true")
    expect(tailcov.read_table("bytes.nc"), pd.DataFrame(values))


def test_an_empty_matrix_is_no_choice():
    with h5py.File(written("lists.h5"), "r+") as file:
        file.create_dataset("log", (0, 3), "f8")
    expect(tailcov.read_table("table.lists.h5"))


def test_layers_and_other_features():
    data = as_anndata()
    data.layers["twice"] = scipy.sparse.csr_matrix(2 * data.X)
    data.write_h5ad("layers.h5ad")
    expect(tailcov.read_table("layers.h5ad", dataset="/layers/twice"), 2 * TABLE)
    write_10x("cite.h5", ["Gene Expression"] * 10 + ["Antibody Capture"] * 2)
    with pytest.warns(tailcov.FitWarning, match="é10, é11.*Antibody Capture"):
        expect(tailcov.read_table("cite.h5"), TABLE.iloc[:, :10])
    expect(tailcov.read_table("cite.h5", drop_columns="none"))


def test_other_files_are_never_opened():
    source = written("lists.h5")
    with h5py.File("links.h5", "w") as file:
        file["external"] = h5py.ExternalLink(str(source), "values")
        file["soft"] = h5py.SoftLink("/external")
        file.create_dataset("raw", (5, 2), "f8", external=[(str(source), 0, 80)])
        layout = h5py.VirtualLayout((50, 12), "f8")
        layout[:] = h5py.VirtualSource(str(source), "values", (50, 12))
        file.create_virtual_dataset("virtual", layout)
    for name in ("external", "soft", "raw", "virtual", ""):
        with pytest.raises(tailcov.FileError, match="not followed"):
            tailcov.read_table("links.h5", dataset=name)


def test_a_declared_size_is_checked_first():
    with h5py.File("huge.h5", "w") as file:
        file.create_dataset("wide", (10**6, 10**6), "f8", chunks=(100, 100))
        file.create_dataset("long", (10**13, 2), "f8", chunks=(100, 2))
        file.create_dataset("lzf", data=TABLE, compression="lzf")
    assert "8.0 TB" in run("fit", "huge.h5", "--dataset", "wide", status=1)
    assert "--memory" in run("fit", "huge.h5", "--dataset", "long", status=1)
    assert "packed with 'lzf'" in run("fit", "huge.h5", "--dataset", "lzf", status=1)
    assert tailcov.read_table("huge.h5", dataset="wide", columns=[7, 8]).shape == (10**6, 2)


@pytest.mark.skipif(not MPI_COMMAND.exists(), reason="the build has no MPI")
@pytest.mark.parametrize("kind", ["scales.h5", "csr.h5ad", "10x.h5"])
def test_ranks_give_the_model_of_one_process(kind):
    run("fit", written(kind), "-o", "one.npz")
    said = run(
        "fit",
        written(kind),
        "-o",
        "three.npz",
        launcher=["mpirun", "--oversubscribe", "-n", "3", MPI_COMMAND],
    )
    assert "50 rows and 12 columns" in said
    one, three = tailcov.load_model("one.npz"), tailcov.load_model("three.npz")
    np.testing.assert_allclose(three.dense("covariance"), one.dense("covariance"), rtol=1e-8)
    assert three.column_names == NAMES


@pytest.mark.skipif(not MPI_COMMAND.exists(), reason="the build has no MPI")
def test_a_rank_reads_only_its_part():
    with h5py.File("big.h5", "w") as file:
        file.create_dataset("x", (100, 200_000), "f8", chunks=(100, 1000))
    launcher = ["mpirun", "--oversubscribe", "-n", "2", MPI_COMMAND]
    # The whole is 160 MB, which one process cannot read. Half is read, and only the fit is refused.
    assert "176" in run("fit", "big.h5", "--memory", "110M", status=1)
    assert "100 rows and 200,000 columns" in run(
        "fit", "big.h5", "--memory", "110M", status=1, launcher=launcher
    )


def test_sheets_and_absent_extras(monkeypatch):
    with pd.ExcelWriter("book.xlsx") as book:
        TABLE.to_excel(book, sheet_name="one")
        (2 * TABLE).to_excel(book, sheet_name="two")
    with pytest.raises(tailcov.FileError, match="'one', 'two'"):
        tailcov.read_table("book.xlsx")
    expect(tailcov.read_table("book.xlsx", dataset="two"), 2 * TABLE)
    assert "tailcov[excel]" in run("fit", "book.xlsx", status=1)
    assert "tailcov[parquet]" in run("fit", written("parquet"), status=1)
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    with pytest.raises(tailcov.UnavailableError, match=r"tailcov\[excel\]"):
        tailcov.read_table("book.xlsx")


def test_formats_are_joined_by_date():
    TABLE.iloc[::-1, :5].to_parquet("left")
    TABLE.iloc[:, 5:].to_csv("right")
    expect(tailcov.read_table(["left", "right"]))


@pytest.mark.parametrize(
    "make",
    [
        as_anndata,
        lambda: as_anndata(scipy.sparse.csr_matrix),
        lambda: xarray.DataArray(TABLE).T,
        lambda: xarray.Dataset.from_dataframe(TABLE),
        lambda: pyarrow.Table.from_pandas(TABLE),
        lambda: TABLE.astype(pd.SparseDtype(float, 0)),
    ],
)
def test_tables_in_memory_keep_their_names(make):
    estimator = tailcov.IPSN().fit(make())
    np.testing.assert_allclose(
        estimator.covariance_, tailcov.IPSN().fit(TABLE).covariance_, rtol=1e-9
    )
    assert estimator.model_.column_names == NAMES
    np.testing.assert_allclose(estimator.transform(make()), estimator.transform(TABLE))
    expect(tailcov.read_table(make()))


@pytest.mark.parametrize("kind", ["csv", "csr.h5ad", "parquet", "xlsx"])
def test_the_packages_command_reads_every_format(kind):
    installed = [Path(sys.executable).with_name("tailcov")]
    run("fit", written(kind), "-o", "model.npz", launcher=installed)
    assert tailcov.load_model("model.npz").column_names == NAMES
    Path("bad").write_bytes(b"PAR1\x15")
    assert run("fit", "bad", status=1, launcher=installed).startswith("tailcov: bad: it is cut")
    assert "--help" in run("fit", status=2, launcher=installed)
