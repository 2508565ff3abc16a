"""Parquet and GeoParquet, through pyarrow. The wheels of GDAL lack its driver."""

import json
from pathlib import Path
from typing import Any

from uavopt.errors import InputError
from uavopt.inputs.files import check_bytes, check_size
from uavopt.inputs.gis.read_features import read_geometry
from uavopt.inputs.records import Records, check_rows
from uavopt.inputs.settings import Settings
from uavopt.inputs.tables.read_rows import read_frame
from uavopt.lazy_imports import shapely
from uavopt.model.space.crs import WGS84


def read_parquet(path: Path, settings: Settings, warnings: list[str]) -> Records:
    """A file with no geometry is read as any other table."""
    frame, geo = _frame(path, settings)
    if geo is None:
        return read_frame(frame, settings, warnings)
    try:
        name = json.loads(geo)["primary_column"]
        described = json.loads(geo)["columns"][name]
        if described["encoding"] != "WKB":
            raise InputError("its geometry is not stored as WKB; write it again with that encoding")
        geometry = shapely.from_wkb(frame.pop(name).to_numpy(object, na_value=None), "fix")
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, shapely.errors.ShapelyError) as error:
        raise InputError(f"its geometry is damaged ({error!r}); export it again") from error
    crs = described.get("crs", WGS84)
    crs = json.dumps(crs) if isinstance(crs, dict) else crs
    return read_geometry(geometry, crs, frame, settings, warnings)


def _frame(path: Path, settings: Settings) -> tuple[Any, bytes | None]:
    """The table as a DataFrame, and what GeoParquet says of it."""
    try:
        from pyarrow import ArrowException, parquet, types
    except ImportError:
        raise InputError("reading Parquet takes an extra: pip install 'uavopt[parquet]'") from None
    check_size([path])
    try:
        with path.open("rb") as stream:
            file = parquet.ParquetFile(stream)
            groups = map(file.metadata.row_group, range(file.num_row_groups))
            check_bytes(sum(group.total_byte_size for group in groups))
            check_rows(file.metadata.num_rows, settings)
            geo, table = (file.schema_arrow.metadata or {}).get(b"geo"), file.read()
        table = table if geo else table.flatten()
        flat = [field.name for field in table.schema if not types.is_nested(field.type)]
        return table.select(flat).replace_schema_metadata().to_pandas(), geo
    except (ArrowException, OSError, UnicodeError, KeyError) as error:
        raise InputError(f"cannot read it as Parquet ({error}); export it again") from error
