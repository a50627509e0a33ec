"""`read_table`, and the formats that only Python reads: Parquet, Feather and workbooks."""

import csv
import datetime
import importlib
import io
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from tailcov import _core
from tailcov._arrays import whole
from tailcov._containers import in_pandas, require_budget
from tailcov._context import Context, native
from tailcov._errors import ArgumentError, Error, FileError, UnavailableError, warn_caller
from tailcov._frames import listed, with_numbers_parsed
from tailcov._tables import Parts, parts_of


def _extra(module: str, extra: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise UnavailableError(
            f"this format needs {module}: pip install 'tailcov[{extra}]'"
        ) from None


def _parquet(path: Path, context: Context | None) -> pd.DataFrame:
    parquet = _extra("pyarrow.parquet", "parquet")
    with parquet.ParquetFile(path, page_checksum_verification=True) as file:
        require_budget((file.metadata.num_rows, file.metadata.num_columns), context)
        table = file.read()
    table.validate(full=True)
    return table.to_pandas()


def _feather(path: Path) -> pd.DataFrame:
    table = _extra("pyarrow.feather", "parquet").read_table(path, memory_map=False)
    table.validate(full=True)
    return table.to_pandas()


def _cell_text(cell: Any) -> str:
    if isinstance(cell, datetime.date | datetime.time):
        return cell.isoformat()
    if isinstance(cell, float | bool):
        return repr(float(cell)).removesuffix(".0")
    return str(cell)


def _sheet_as_text(path: Path, name: str) -> bytes:
    """A sheet has titles and footers as a text file does, so the text reader finds its table."""
    calamine = _extra("python_calamine", "excel")
    with path.open("rb") as file:
        book = calamine.CalamineWorkbook.from_filelike(file)
    names = [name] if name in book.sheet_names else book.sheet_names
    sheets = {each: book.get_sheet_by_name(each).to_python() for each in names}
    tables = [
        rows
        for rows in sheets.values()
        if any(isinstance(cell, int | float) for row in rows for cell in row)
    ]
    if name not in ("", *names) or len(tables) > 1:
        raise FileError(f"{path}: choose a sheet with `dataset` among {listed(book.sheet_names)}")
    text = io.StringIO()
    rows = tables[0] if tables else max(sheets.values(), key=len)
    csv.writer(text, delimiter="\t").writerows([_cell_text(cell) for cell in row] for row in rows)
    return text.getvalue().encode()


def converted(path: Path, dataset: str, context: Context | None = None) -> Parts | bytes | None:
    """A file of one of those formats in a form that the library takes, or None for any other."""
    if not path.is_file() or not os.access(path, os.R_OK):
        return None
    with path.open("rb") as file:
        head = file.read(4096)
    marks = (b"[Content_Types].xml", b"xl/", b"docProps/", b"opendocument.spreadsheet")
    try:
        if head.startswith(b"\xd0\xcf\x11\xe0") or (
            head.startswith(b"PK\x03\x04") and any(mark in head for mark in marks)
        ):
            return _sheet_as_text(path, dataset)
        if head.startswith((b"PAR1\x15", b"PAR1\0")):
            return parts_of(with_numbers_parsed(_parquet(path, context)))
        if head.startswith(b"ARROW1\0"):
            return parts_of(with_numbers_parsed(_feather(path)))
    except Error:
        raise
    except Exception as error:  # Each of those packages has errors of many kinds.
        raise FileError(f"{path}: it is cut short or damaged: {error}") from error
    return None


def _texts_of(given: Any) -> list[str]:
    is_list = isinstance(given, Iterable) and not isinstance(given, str)
    return [str(whole(each)) for each in (given if is_list else [given])]


def _dates(labels: list[str]) -> pd.Index:
    """Rows in several time zones are given in UTC."""
    zones = {label[-6:] if label[-6:-5] in ("+", "-") and ":" in label else "" for label in labels}
    try:
        return pd.to_datetime(labels, format="ISO8601", utc=len(zones) > 1)
    except ValueError:  # Nanoseconds since 1970 reach only from 1677 to 2262.
        return pd.Index(labels)


def read_table(
    source: Any,
    *,
    prices: bool = False,
    transpose: bool = False,
    start: object = "",
    end: object = "",
    columns: Any = (),
    drop_columns: Any = (),
    drop_missing: str = "none",
    dataset: str = "",
    table: int = 1,
    field: str = "",
    missing: Any = (),
    header: bool | None = None,
    row_labels: bool | None = None,
    decimal: str = "auto",
    date_order: str = "auto",
    encoding: str = "",
    context: Context | None = None,
) -> pd.DataFrame:
    """Reads a file as the command does, into a DataFrame with an observation in each row.

    `source` is a path or a table in memory, or a list of them to join by date. The options are the
    command's, with `start` and `end` for --from and --to; `dataset` also names a workbook's sheet.
    The result's `attrs["description"]` says what was understood, and a `FitWarning` names whatever
    was left out.
    """
    paths, frames = [], {}
    for k, each in enumerate(source if isinstance(source, list | tuple) else [source]):
        if isinstance(each, str | os.PathLike):
            paths.append(Path(each).expanduser())
            continue
        paths.append(Path(f"<table {k + 1}>"))
        frames[paths[-1]] = frame = in_pandas(each, context)
        if not isinstance(frame, pd.DataFrame):
            raise ArgumentError(f"a path or a table is needed, not {type(each).__name__}")

    def convert(path: Path, name: str) -> Parts | bytes | None:
        if path in frames:
            return parts_of(with_numbers_parsed(frames[path]))
        return converted(path, name, context)

    options = {
        "prices": bool(prices),
        "transpose": bool(transpose),
        "start": str(whole(start) or "").removesuffix(" 00:00:00"),
        "end": str(whole(end) or "").removesuffix(" 00:00:00"),
        "columns": _texts_of(columns),
        "drop_columns": _texts_of(drop_columns),
        "drop_missing": drop_missing,
        "dataset": dataset,
        "table": int(table),
        "field": field,
        "missing": _texts_of(missing),
        "header": header,
        "row_labels": row_labels,
        "decimal": decimal,
        "date_order": date_order,
        "encoding": encoding,
    }
    values, rows, names, is_dated, heading, description, warnings = _core.read_tables(
        paths, options, convert, native(context)
    )
    warn_caller(warnings)
    index = (_dates(rows) if is_dated else pd.Index(rows)).rename(heading or None) if rows else None
    # The values of a mapped file are copied, so that the frame does not change with the file.
    result = pd.DataFrame(values, index, names or None, copy=not values.flags.writeable)
    result.attrs["description"] = description
    return result
