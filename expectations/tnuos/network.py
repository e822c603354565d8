"""Whether the network is plausible: reactances, lengths, ratings and zones, each against the others."""

from collections.abc import Iterator

import great_expectations.expectations as gxe
import numpy as np
import pandas as pd
from great_expectations.expectations.metadata_types import FailureSeverity

from gridtariff.expectations.tnuos.review import LABEL, Check, Inputs, Rows, among, one_row, within

LARGE_NODES = 100
"""From this size a case is taken for a real system, of which a typical shape can be expected."""
_ENOUGH_LINES = 10
_SHORTEST_KM = 3
"""A shorter line's reactance is mostly that of its ends, or is rounded away."""
_OVERHEAD_PERCENT_KV2_PER_KM = 3_200
"""0.32 ohms a km, in per cent on 100 MVA and times kV squared."""
_CABLE_TO_OVERHEAD = 0.4
_MOST_TRANSFORMER_PERCENT = 100
"""On the transformer's own rating. About 20 is usual."""
_EARTH_RADIUS_KM = 6_371
_MOST_DETOUR = 3
_MOST_CUT = 80


def circuit_suites(inputs: Inputs) -> Iterator[Rows]:
    circuits, limits = inputs["circuits"], inputs.limits
    circuits = circuits.assign(km=circuits["overhead_km"] + circuits["cable_km"])
    circuits = circuits.assign(distance_km=_distance_km(circuits, inputs["nodes"]), **_reactances(circuits))
    km, distance_km, factor = circuits["km"], circuits["distance_km"], limits.reactance_factor
    circuits["unexplained_km"] = np.maximum(distance_km - km, km - _MOST_DETOUR * distance_km)
    circuits["same_as"] = _doubles(circuits)
    yield inputs.rows(
        "circuits",
        circuits,
        Check(
            "duplicate_circuit",
            "No circuit is entered twice under names that are nearly the same",
            gxe.ExpectColumnValuesToBeNull(column="same_as", severity=FailureSeverity.WARNING),
            ("same_as",),
        ),
        within(
            "reactance_per_km",
            f"A line's reactance per km is within a factor of {factor:g} of the usual for its voltage",
            "times_usual",
            1 / factor,
            factor,
            ("reactance", "km", "voltage_kv", "times_usual"),
        ),
        within(
            "transformer_reactance",
            f"A transformer's reactance is at most {_MOST_TRANSFORMER_PERCENT}% on its own rating",
            "percent_on_rating",
            high=_MOST_TRANSFORMER_PERCENT,
            shown=("reactance", "rating_mw"),
        ),
        within(
            "length_against_distance",
            f"A circuit is 1 to {_MOST_DETOUR} times as long as the distance between its ends, "
            f"give or take {limits.length_tolerance_km:g} km",
            "unexplained_km",
            high=limits.length_tolerance_km,
            shown=("km", "distance_km"),
        ),
    )
    long = circuits[distance_km > 20]
    detours = (long["km"] / long["distance_km"]).groupby(long["owner"].fillna("all circuits"))
    typical = detours.median()[detours.size() >= _ENOUGH_LINES]
    says = "An owner's typical line is 0.9 to 1.6 times as long as the distance, as it is when in km"
    frame = pd.DataFrame({LABEL: typical.index, "typical_detour": typical.to_numpy(float)})
    yield inputs.rows("circuits", frame, within("length_unit", says, "typical_detour", 0.9, 1.6))


def shape_suites(inputs: Inputs) -> Iterator[Rows]:
    circuits, behind = inputs["circuits"], inputs["hvdc_boundaries"]
    if len(inputs["nodes"]) < LARGE_NODES:
        return
    km, factor = circuits["overhead_km"] + circuits["cable_km"], circuits["expansion_factor"]
    lines = circuits.assign(km=km, priced_at=factor.where(factor > 0))[km > 0]
    yield inputs.rows(
        "circuits",
        lines,
        within("line_voltage", "A line is of at least 6 kV", "voltage_kv", 6, shown=("voltage_kv", "km")),
        within(
            "line_factor",
            "A line's own expansion factor is 0, or at least 0.1",
            "priced_at",
            0.1,
            shown=("expansion_factor",),
        ),
    )
    whole = one_row(
        "all circuits",
        share_negative=(circuits["reactance"] < 0).mean(),
        share_cable=circuits["cable_km"].sum() / (km.sum() or 1),
    )
    checks = [within("reactance_sign", "Few reactances are negative", "share_negative", high=0.05)]
    if inputs.national:
        checks.append(within("cable_share", "Cable is 1% to 60% of the length", "share_cable", 0.01, 0.6))
    yield inputs.rows("circuits", whole, *checks)
    if len(behind):
        cut = {
            name: (among(circuits["from_node"], nodes) != among(circuits["to_node"], nodes)).sum()
            for name, nodes in behind.groupby("boundary")["node"]
        }
        frame = pd.DataFrame({LABEL: list(cut), "circuits_cut": list(cut.values())})
        says = f"A boundary cuts at most {_MOST_CUT} circuits, as it does when all its nodes are listed"
        yield inputs.rows(
            "hvdc_boundaries", frame, within("boundary_cut", says, "circuits_cut", high=_MOST_CUT)
        )


def node_suites(inputs: Inputs) -> Iterator[Rows]:
    nodes, circuits, limits = inputs["nodes"], inputs["circuits"], inputs.limits
    # A circuit with no rating, or a rating of nothing, could carry anything.
    rating_mw = circuits["rating_mw"].where(circuits["rating_mw"] > 0, np.inf)
    ends = pd.concat([circuits["from_node"], circuits["to_node"]]).to_numpy()
    ratings_mw = nodes["node"].map(pd.concat([rating_mw, rating_mw]).groupby(ends).sum())
    tec_mw = nodes["node"].map(inputs["generators"].groupby("node")["tec_mw"].sum())
    nodes = nodes.assign(
        ratings_mw=ratings_mw,
        tec_mw=tec_mw,
        largest=nodes["node"].map(
            inputs["generators"].sort_values("tec_mw").groupby("node")["generator"].last()
        ),
        demand_to_ratings=nodes["demand_mw"].abs() / ratings_mw,
        tec_to_ratings=tec_mw / ratings_mw,
        share_of_demand=nodes["demand_mw"].abs() / abs(nodes["demand_mw"].sum()),
    )
    checks = [
        within(
            "demand_within_ratings",
            f"A node's demand is at most {limits.demand_to_ratings:g} times the ratings of its circuits",
            "demand_to_ratings",
            high=limits.demand_to_ratings,
            shown=("demand_mw", "ratings_mw"),
        ),
        within(
            "tec_within_ratings",
            f"A node's TEC is at most {limits.tec_to_ratings:g} times the ratings of its circuits",
            "tec_to_ratings",
            high=limits.tec_to_ratings,
            shown=("tec_mw", "ratings_mw", "largest"),
        ),
    ]
    if len(nodes) >= LARGE_NODES:
        says, shown = "No node has more than 6% of all demand", ("demand_mw", "share_of_demand")
        checks.append(within("demand_share", says, "share_of_demand", high=0.06, shown=shown))
    yield inputs.rows("nodes", nodes, *checks)


def zone_suites(inputs: Inputs) -> Iterator[Rows]:
    nodes, circuits = inputs["nodes"], inputs["circuits"]
    if len(nodes) < LARGE_NODES:
        return
    if len(tree := inputs["connectivity"]):
        frame = one_row("the tree", centres=(tree["towards"].isna() & tree["merged_with"].isna()).sum())
        says = "The sharing tree has at most three centres"
        yield inputs.rows("connectivity", frame, within("tree_centres", says, "centres", high=3))
    crossing, checks = [], []
    for column in ("generation_zone", "demand_zone"):
        zone = nodes.set_index("node")[column]
        one, other = circuits["from_node"].to_numpy(), circuits["to_node"].to_numpy()
        ends = pd.DataFrame({"node": np.concatenate([one, other]), "next": np.concatenate([other, one])})
        ends = ends.assign(zone=ends["node"].map(zone), next_zone=ends["next"].map(zone))
        crossing.append(one_row(column, share_crossing=(ends["zone"] != ends["next_zone"]).mean()))
        nodes = nodes.assign(**{f"astray_in_{column}": nodes["node"].isin(_strays(ends)).astype(int)})
        says = f"A node's {column} is that of a neighbour, or near it"
        checks.append(within(f"{column}_of_node", says, f"astray_in_{column}", high=0, shown=(column,)))
    yield inputs.rows("nodes", nodes, *checks)
    says = "At most a quarter of the circuits cross from one zone to another"
    yield inputs.rows("nodes", pd.concat(crossing), within("zones_whole", says, "share_crossing", high=0.25))


def _doubles(circuits: pd.DataFrame) -> "pd.Series[str]":
    """For a circuit that repeats one on an earlier row, the name of that one."""
    rows = circuits.sort_values("row")
    name = rows["circuit"].str.lower().str.replace(r"\W*\bcopy\b\W*|\s", "", regex=True)
    first = rows["circuit"].groupby([name, rows["from_node"], rows["to_node"]]).transform("first")
    return first.where(first != rows["circuit"])


def _reactances(circuits: pd.DataFrame) -> dict[str, "pd.Series[float]"]:
    """Reactance is in any one unit. It is taken for per cent or per unit if a fair part of the lines fit,
    so that the lines named are the wrong ones even when they are the most."""
    kind, reactance = circuits["kind"].fillna("line"), circuits["reactance"]
    overhead_km = circuits["overhead_km"] + _CABLE_TO_OVERHEAD * circuits["cable_km"]
    usual_percent = _OVERHEAD_PERCENT_KV2_PER_KM * overhead_km / circuits["voltage_kv"] ** 2
    judged = (kind == "line") & (circuits["km"] >= _SHORTEST_KM) & (circuits["voltage_kv"] > 0)
    scale, percent = (reactance / usual_percent).where(judged), np.nan
    if judged.sum() < _ENOUGH_LINES:
        times_usual = scale * np.nan
    elif fitting := [unit for unit in (1, 0.01) if scale[judged].between(unit / 2, unit * 2).mean() > 0.25]:
        percent = fitting[0]
        times_usual = scale / percent
    else:
        times_usual = scale / scale.groupby(circuits["voltage_kv"]).transform("median")
    on_rating = (reactance / percent * circuits["rating_mw"] / 100).where(kind == "transformer")
    return {"times_usual": times_usual, "percent_on_rating": on_rating}


def _distance_km(circuits: pd.DataFrame, nodes: pd.DataFrame) -> "pd.Series[float]":
    places = np.radians(nodes.set_index("node")[["latitude", "longitude"]].astype(float))
    (lat_a, lon_a), (lat_b, lon_b) = (
        pd.DataFrame(places).reindex(circuits[end]).to_numpy().T for end in ("from_node", "to_node")
    )
    haversine = (
        np.sin((lat_a - lat_b) / 2) ** 2 + np.cos(lat_a) * np.cos(lat_b) * np.sin((lon_a - lon_b) / 2) ** 2
    )
    return pd.Series(2 * _EARTH_RADIUS_KM * np.arcsin(np.sqrt(haversine)), circuits.index)


def _strays(ends: pd.DataFrame) -> set[str]:
    """Nodes whose neighbours are all more than two zones from the rest of their own zone."""
    at_home = ends["node"][ends["zone"] == ends["next_zone"]]
    settled = ends[among(ends["node"], at_home) & among(ends["next"], at_home)]
    steps = settled[["zone", "next_zone"]].drop_duplicates()
    two_steps = steps.merge(steps, left_on="next_zone", right_on="zone")
    near = set(zip(two_steps["zone_x"], two_steps["next_zone_y"], strict=True))
    alone = ends[~among(ends["node"], at_home) & among(ends["zone"], settled["zone"])]
    pairs = zip(alone["node"], alone["zone"], alone["next_zone"], strict=True)
    return set(alone["node"]) - {node for node, zone, other in pairs if (zone, other) in near}
