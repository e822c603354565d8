"""A case's optional map of its zones, zone_shapes.geojson. No figure depends on it."""

import json
from collections import UserDict
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gridtariff.errors import Finding, InputError, name_some, warning
from gridtariff.tables.sheets import read_json
from gridtariff.tables.values import fold, parse_zone

if TYPE_CHECKING:
    import pandas as pd

SHAPES_FILE = "zone_shapes.geojson"
SIDES = ("generation", "demand")

Ring = list[tuple[float, float]]
"""Points in longitude and latitude."""
Polygon = list[Ring]
"""An outline, then its holes."""
Shapes = Mapping[str, Mapping[str, list[Polygon]]]
"""By side, then by zone."""


def shapes_file(case: Path) -> Path:
    return (case if case.is_dir() else case.parent) / SHAPES_FILE


def read_shapes(case: Path, nodes: "pd.DataFrame") -> tuple[Shapes, list[Finding]]:
    """The shapes of the zones that `nodes` has. The findings are warnings: a bad map stops no tariff."""
    if not shapes_file(case).is_file():
        return {}, []
    try:
        document = read_json(shapes_file(case))
    except InputError as error:
        return {}, [_unused(error.findings[0].cause)]
    features = document.get("features") if isinstance(document, dict) else None
    if not isinstance(features, list):
        return {}, [_unused("It is not a GeoJSON FeatureCollection.")]
    shapes: dict[str, dict[str, list[Polygon]]] = {}
    for number, feature in enumerate(features, 1):
        try:
            side, zone = _side_and_zone(feature)
            shapes.setdefault(side, {}).setdefault(zone, []).extend(_polygons(feature.get("geometry")))
        except ValueError as error:
            return {}, [_unused(f"Feature {number}: {error}")]
    findings = []
    for side, drawn in shapes.items():
        if missing := sorted(set(nodes[f"{side}_zone"].dropna().unique()) - set(drawn)):
            cause = f"These {side} zones have no shape, so the map leaves them out: {name_some(missing)}."
            findings.append(warning("unshaped_zone", cause, "Add them.", SHAPES_FILE))
    # Prefect searches a dict in a task's arguments point by point, which would add seconds to a run.
    return UserDict(shapes), findings


def write_shapes(folder: Path, shapes: Shapes) -> None:
    """A feature to a line. With no shapes, nothing is written."""
    features = [
        {
            "type": "Feature",
            "properties": {"side": side, "zone": zone},
            "geometry": {"type": "MultiPolygon", "coordinates": polygons},
        }
        for side, zones in shapes.items()
        for zone, polygons in zones.items()
    ]
    if features:
        lines = ",\n".join(json.dumps(feature, separators=(",", ":")) for feature in features)
        text = f'{{"type":"FeatureCollection","features":[\n{lines}\n]}}\n'
        (folder / SHAPES_FILE).write_text(text, encoding="utf-8", newline="\n")


def _unused(cause: str) -> Finding:
    return warning("bad_shapes", cause, "The map shows no zones until it is corrected.", SHAPES_FILE)


def _side_and_zone(feature: Any) -> tuple[str, str]:
    given = feature.get("properties") if isinstance(feature, dict) else None
    properties = {fold(key): value for key, value in given.items()} if isinstance(given, dict) else {}
    side, zone = fold(str(properties.get("side"))), properties.get("zone")
    if side not in SIDES or not isinstance(zone, str | int | float) or not str(zone).strip():
        raise ValueError("it needs the properties zone and side, which is generation or demand.")
    return side, parse_zone(str(zone).strip())


def _polygons(geometry: Any) -> list[Polygon]:
    try:
        listed = {"Polygon": [geometry["coordinates"]], "MultiPolygon": geometry["coordinates"]}
        polygons = [
            [[(float(x), float(y)) for x, y, *_ in ring] for ring in rings]
            for rings in listed[geometry["type"]]
        ]
    except (KeyError, TypeError, ValueError, OverflowError):
        raise ValueError("it is not a Polygon or a MultiPolygon.") from None
    rings = [ring for rings in polygons for ring in rings]
    if not polygons or not all(polygons) or any(len(ring) < 3 for ring in rings):
        raise ValueError("an outline has fewer than three points.")
    if not all(abs(x) <= 180 and abs(y) <= 90 for ring in rings for x, y in ring):
        raise ValueError("its coordinates are not longitude and latitude (WGS 84).")
    return polygons
