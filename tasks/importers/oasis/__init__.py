"""Reports downloaded from CAISO's OASIS as a one-node case.

The rows taken from reports are kept in the case's `.oasis` folder, and every import rebuilds the tables from all of
them. So the case does not depend on how the files were split between imports, and a file seen again adds nothing.
"""

import io
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path

import polars as pl
from pydantic import ValidationError

from schemas.errors import InputError
from schemas.inputs import NEEDED_INPUTS
from schemas.settings import Settings
from schemas.table import Frames
from tasks.case.files.folder import SETTINGS_FILE
from tasks.importers.case_files import settings_text, table_bytes, write_files
from tasks.importers.oasis import kept_bids, series
from tasks.importers.oasis.assumptions import BidOptions
from tasks.importers.oasis.bid_rows import BID_ROWS
from tasks.importers.oasis.bids import convert_bids
from tasks.importers.oasis.document import TIMEZONE, NotUsed
from tasks.importers.oasis.files import downloads
from tasks.importers.oasis.reports import SERIES, Report, read_report
from tasks.wording import count

_KEPT_BIDS, _KEPT_SERIES = ".oasis/bids.parquet", ".oasis/series.parquet"
_KEPT_OPTIONS = ".oasis/options.json"
_SERIES_KEY = [name for name in SERIES if name != "value"]


def import_oasis(
    folder: Path,
    sources: Sequence[Path],
    force: bool = False,
    min_load_markup: float | None = None,
    undirected_interties: str | None = None,
) -> list[str]:
    """Add the reports in files and folders to a case, new or not. Returns the notes to print.

    A file of no use is named in the notes with the reason. A damaged one, or none of use, is an InputError.
    An option that is not given stays as the case's last import had it.
    """
    options = _options(
        folder / _KEPT_OPTIONS, min_load_markup=min_load_markup, undirected_interties=undirected_interties
    )
    reports, notes = _read(sources, folder)
    bid_rows = _kept(folder / _KEPT_BIDS, BID_ROWS)
    for report in reports:
        if report.is_bids:
            bid_rows = kept_bids.with_report(bid_rows, report.rows)
    bid_rows = kept_bids.in_order(bid_rows)
    values = pl.concat([_kept(folder / _KEPT_SERIES, SERIES), *(r.rows for r in reports if not r.is_bids)])
    latest = values.unique(_SERIES_KEY, keep="last").sort(_SERIES_KEY)
    if revised := values.unique().height - latest.height:
        notes.append(f"Revised: {count(revised, 'value')} read before for the same interval; the last read is used.")

    frames = _tables(bid_rows, latest, options, notes)
    files = {name: _parquet(rows) for name, rows in ((_KEPT_BIDS, bid_rows), (_KEPT_SERIES, latest)) if rows.height}
    files[_KEPT_OPTIONS] = options.model_dump_json().encode()
    for name, frame in frames.items():
        if frame.height:
            suffix = "csv" if name == "resources" else "parquet"
            files[f"{name}.{suffix}"] = table_bytes(name, frame, suffix, TIMEZONE)
    if not (folder / SETTINGS_FILE).exists():
        files[SETTINGS_FILE] = settings_text(Settings(timezone=TIMEZONE))
    notes += write_files(folder, files, force, whole=False)
    present = {path.stem.lower() for path in folder.iterdir()}
    if missing := [name for name in NEEDED_INPUTS if name not in present]:
        notes.append(f"The case cannot run yet: it has no {' or '.join(missing)}. Import public bids, or add your own.")
    return notes


def _read(sources: Sequence[Path], folder: Path) -> tuple[list[Report], list[str]]:
    by_name: dict[tuple[str, str], list[str]] = defaultdict(list)
    reports, refusals, faults = [], [], []
    for download in downloads(sources, folder):
        try:
            reports.append(read_report(download.open()))
            by_name[reports[-1].name, reports[-1].remark].append(download.label)
        except NotUsed as why:
            refusals.append(f"Not used: {download.label}: {why}.")
        except InputError as fault:
            faults.append(str(fault))
    if faults or not reports:
        raise InputError("\n".join([*(faults or refusals), "Nothing was imported."]))
    notes = []
    for (name, remark), labels in by_name.items():
        starts = pl.concat([r.rows["start"] for r in reports if (r.name, r.remark) == (name, remark)])
        days = starts.dt.convert_time_zone(TIMEZONE).dt.date().sort()
        files = ", ".join(labels) if len(labels) <= 4 else f"{len(labels)} files"
        notes.append(f"Read {name}, {days[0]} to {days[-1]}: {count(len(days), 'row')} from {files}. {remark}".strip())
    return reports, [*notes, *refusals]


def _tables(bid_rows: pl.DataFrame, values: pl.DataFrame, options: BidOptions, notes: list[str]) -> Frames:
    bid_days = bid_rows.filter(pl.col("run") == "DAM")["day"].unique().sort().to_list()
    forecasts = series.forecasts(values, notes)
    parts = [{**series.participants(forecasts, bid_days, notes), "forecasts": forecasts}]
    if bid_rows.height:
        resources, bids, assumptions = convert_bids(bid_rows, options)
        notes += assumptions
        stand_in = series.load_bids_as_forecast(resources, bids, forecasts, bid_days, notes)
        parts.append({"resources": resources, "bids": bids, "forecasts": stand_in})
    frames = {name: pl.concat([part[name] for part in parts], how="diagonal_relaxed") for name in parts[0]}
    return {
        **frames,
        "requirements": series.requirements(values, notes),
        "published_prices": series.published_prices(values),
    }


def _options(path: Path, **given: object) -> BidOptions:
    try:
        kept = BidOptions.model_validate_json(path.read_bytes()) if path.exists() else BidOptions()
    except (ValidationError, OSError):
        raise InputError(f"{path}: damaged. Delete it, and give the options again") from None
    try:
        return BidOptions.model_validate(kept.model_dump() | {k: v for k, v in given.items() if v is not None})
    except ValidationError as error:
        fault = error.errors()[0]
        raise InputError(f"--{str(fault['loc'][0]).replace('_', '-')} {fault['input']}: {fault['msg']}") from None


def _kept(path: Path, schema: Mapping[str, pl.DataType]) -> pl.DataFrame:
    if not path.exists():
        return pl.DataFrame(schema=schema)
    try:
        return pl.read_parquet(path.read_bytes()).select(pl.col(name).cast(dtype) for name, dtype in schema.items())
    except (pl.exceptions.PolarsError, OSError):
        raise InputError(f"{path}: damaged. Delete it, and import all of the case's reports again") from None


def _parquet(frame: pl.DataFrame) -> bytes:
    buffer = io.BytesIO()
    frame.rechunk().write_parquet(buffer)
    return buffer.getvalue()
