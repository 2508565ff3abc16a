"""Reading GeoJSON as far as it takes to make it whole, and safe for GDAL."""

import json
import re
from pathlib import Path
from typing import Any

from uavopt.errors import InputError
from uavopt.model.space.crs import WGS84

Json = dict[str, Any]

# The first code, as in "EPSG:4326", "urn:ogc:def:crs:OGC:1.3:CRS84" and the OGC's web addresses.
_CRS_NAME = re.compile(
    r"(EPSG|ESRI|OGC|IGNF)(?:\.xml#|[:/]+)(?!def)(?:[\d.]+[:/])?(\w+)", re.IGNORECASE
)
_WGS84_NAME = re.compile(r"(CRS|WGS)\W?84h?$", re.IGNORECASE)
_NEXT_DOCUMENT = re.compile(r"[^\s\x1e]")
_NEXT_PAGE = ("exceededTransferLimit", "next", "next_page", "nextPage", "@odata.nextLink")
_TOTALS = ("numberMatched", "totalFeatures", "total_count", "totalCount", "total")
_FIRST_BYTES = 1_000_000
_OF_FEATURES = re.compile(
    r"""
    "features"\s*:\s*\[\s*[{\]] | "geometr(y|ies)"\s*:\s*[\[{n] | "uavopt-plan"
    | \A\s*\{[^{]*"type"\s*:\s*"\s*(Feature|Topology|Multi|Point|Polygon)
    """,
    re.IGNORECASE | re.VERBOSE,
)


def first_text(path: Path) -> str:
    """Enough of the start of a file to tell what it is, in whatever encoding."""
    with path.open("rb") as file:
        return file.read(_FIRST_BYTES).replace(b"\0", b"").decode("ascii", "ignore")


def has_features(text: str) -> bool:
    """Whether `text` starts as JSON with geometry does, and not as plain records or a table."""
    return text.lstrip().startswith(("{", "[")) and bool(_OF_FEATURES.search(text))


def parsed(text: str) -> Any:
    """The JSON in `text`. Several documents, as with a feature a line, are one collection."""
    try:
        decoder = json.JSONDecoder(strict=False, object_pairs_hook=_without_loss)
        documents = []
        end = 0
        while start := _NEXT_DOCUMENT.search(text, end):
            document, end = decoder.raw_decode(text, start.start())
            documents.append(document)
        return documents[0] if len(documents) == 1 else {"features": documents}
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"not valid JSON ({error}); export the layer again") from None
    except ValueError as error:
        raise InputError(str(error)) from None


def _without_loss(pairs: list[tuple[str, Any]]) -> Json:
    members = dict(pairs)
    if len(members) < len(pairs) and [key for key, _ in pairs].count("features") > 1:
        raise InputError('it has "features" twice; join the two lists')
    return members


def member(parent: Any, name: str) -> Any:
    """A member of a JSON object, in any case as GDAL takes it. None if there is none."""
    if not isinstance(parent, dict):
        return None
    if name in parent:
        return parent[name]
    return next((value for key, value in parent.items() if key.lower() == name.lower()), None)


def features_of(document: Any) -> list[Json]:
    """Every feature, whatever its "type" says. Collections are opened, and bare shapes wrapped."""
    if isinstance(document, list):
        return [feature for entry in document for feature in features_of(entry)]
    if isinstance(listed := member(document, "features"), list):
        return features_of(listed)
    is_shape = member(document, "coordinates") or member(document, "geometries")
    geometry = document if is_shape else member(document, "geometry")
    properties = member(document, "properties")
    if properties is None and isinstance(document, dict) and not is_shape:  # a record with a shape
        properties = {
            key: value for key, value in document.items() if key not in ("geometry", "type")
        }
    feature = {"geometry": geometry, "properties": properties}
    return [feature if (key := member(document, "id")) is None else feature | {"id": key}]


def crs_of(document: Any) -> str:
    """The coordinate system that an old-style "crs" member names, or else WGS 84."""
    if (crs := member(document, "crs")) is None:
        return WGS84
    details = member(crs, "properties")
    code = member(details, "code")
    name = f"EPSG:{code}" if code else member(details, "name") or member(details, "urn") or crs
    if isinstance(name, str) and _WGS84_NAME.search(name):
        return WGS84
    if not isinstance(name, str) or not (match := _CRS_NAME.search(name)):
        raise InputError(
            'its "crs" is a link or a description, and such are never followed; remove it, and '
            "set users.crs to a code such as 'EPSG:32633' unless the file is in degrees"
        )
    return f"{match[1].upper()}:{match[2]}"


def driver_for(document: Any) -> str:
    """Which of the three kinds of GIS JSON this is, by the name of GDAL's driver."""
    if member(document, "type") == "Topology":
        return "TopoJSON"
    is_esri = member(document, "geometryType") or member(document, "spatialReference")
    return "ESRIJSON" if is_esri else "GeoJSON"


def require_whole(document: Any, held: int, warnings: list[str]) -> None:
    """Refuse or doubt a `document` of `held` entries that is one page of a web service's list."""
    for part in [document, *(member(document, name) for name in ("properties", "result", "meta"))]:
        if any(member(part, name) for name in _NEXT_PAGE):
            raise InputError("it is only the first page of a larger layer; export all of it")
        for name in _TOTALS:
            if isinstance(total := member(part, name), int) and total > held:
                warnings.append(
                    f"it holds {held:,} entries, but its {name!r} is {total:,}; if it is one page "
                    "of a longer list, export all of it"
                )
                return


def made_safe(text: str, warnings: list[str]) -> tuple[str, str, int | None, str | None]:
    """GDAL's driver for `text`, the text to give it, the number of features, and their system."""
    document = parsed(text)
    driver, listed = driver_for(document), member(document, "features")
    require_whole(document, len(listed) if isinstance(listed, list) else 1, warnings)
    if driver == "TopoJSON":
        crs = crs_of(document) if member(document, "crs") else None
        return driver, json.dumps(_without_crs(document)), None, crs
    if driver == "ESRIJSON":
        return driver, json.dumps(document), len(listed or ()), None
    features = features_of(document)
    if listed is None and not any(feature["geometry"] for feature in features):
        raise InputError('it has no "features"; export the layer again as GeoJSON')
    features = [
        {"type": "Feature", **feature, "geometry": _without_crs(feature["geometry"])}
        for feature in features
    ]
    collection = {"type": "FeatureCollection", "name": member(document, "name") or "unnamed"}
    text = json.dumps(collection | {"features": features})
    return driver, text, len(features), crs_of(document)


def _without_crs(value: Any) -> Any:
    """GDAL would follow a link in the "crs" of any geometry, and trips on spaces in a type."""
    if isinstance(value, dict):
        kept = {key: _without_crs(part) for key, part in value.items() if key.lower() != "crs"}
        return kept | ({"type": kept["type"].strip()} if isinstance(kept.get("type"), str) else {})
    if isinstance(value, list) and any(isinstance(part, dict) for part in value):
        return list(map(_without_crs, value))
    return value
