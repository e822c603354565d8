"""The load flow: lengths, HVDC targets, flows and each circuit's background.

The links' reactances are not searched for again. The run's are tried, and must give the targets.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gridtariff.core.arrays import Floats, Ints
from gridtariff.tnuos.audit.reckoning.figures import WRITTEN, Check, Compared, Rows, Stated
from gridtariff.tnuos.audit.reckoning.given import BACKGROUNDS, Given, column, numbers, remembered
from gridtariff.tnuos.audit.reckoning.lengths import expanded_km
from gridtariff.tnuos.audit.reckoning.network import Network, bridges, islands
from gridtariff.tnuos.audit.reckoning.scaling import dispatch

TOLERANCE_MW = 1e-3
NO_FLOW_MW = 1e-7
TARGET_TOLERANCE_MW = 0.01
SERIES_TOLERANCE = 0.002
"""Of the target. Links in series can pull against each other, and the search settles that slowly."""
LINK_RANGE = 1e6
"""A link is shorted or open at this fraction or multiple of its given reactance."""


class Solved(NamedTuple):
    network: Network
    flow_mw: Floats


def circuit_rows(given: Given, stated: Stated) -> Rows:
    return stated.rows("circuit_flows", circuit=column(given.circuits, "circuit"))


@remembered
def steered_links(given: Given) -> dict[int, list[tuple[Floats, float]]]:
    """Each steered link's boundaries: 1 for the nodes behind, and the link's share of what they export."""
    (one, other), rating_mw = given.ends, numbers(given.circuits, "rating_mw")
    candidates = [at for at, circuit in enumerate(given.circuits) if circuit.kind == "hvdc"]
    sides = defaultdict[str, Floats](lambda: np.zeros(len(given.nodes)))
    for row in given.table("hvdc_boundaries") if candidates else ():
        if row.node in given.place:
            sides[row.boundary][given.place[row.node]] = 1.0
    crossed = defaultdict(list)
    for behind in sides.values():
        outward = behind[one] - behind[other]
        for at in candidates:
            if outward[at]:
                crossed[at].append((behind, outward[at] * rating_mw[at] / rating_mw[outward != 0].sum()))
    only_way = bridges(len(given.nodes), one, other) if crossed else np.array([], dtype=bool)
    return {at: crossed[at] for at in sorted(crossed) if not only_way[at]}


def _limits(given: Given, links: Ints) -> tuple[Floats, Floats]:
    """The links' reactances when shorted and when open. One given as zero starts from the median."""
    reactance = numbers(given.circuits, "reactance")
    positive = reactance[reactance > 0]
    start = np.where(reactance[links] > 0, reactance[links], np.median(positive) if len(positive) else 1.0)
    return start / LINK_RANGE, start * LINK_RANGE


@remembered
def _network(given: Given, links: tuple[int, ...], link_reactance: tuple[float, ...]) -> Network:
    reactance, places = numbers(given.circuits, "reactance"), np.array(links, dtype=np.intp)
    reactance[places] = link_reactance
    return Network(len(given.nodes), *given.ends, reactance, places)


def solve(given: Given, circuits: Rows, background: str, links: Ints) -> Solved:
    """A run folder rounds the links' reactances, so each may move within its last place to fit the flows."""
    power = dispatch(given, background)
    injection_mw = (power.generation_mw - power.demand_mw)[:, None]
    shorted, _ = _limits(given, links)

    def at(link_reactance: Floats) -> Solved:
        network = _network(given, tuple(links.tolist()), tuple(np.maximum(link_reactance, shorted).tolist()))
        return Solved(network, network.flows(injection_mw)[:, 0])

    written = circuits.numbers(f"{background}_reactance")[links]
    written = np.where(written <= shorted + WRITTEN / 2, shorted, written)
    first = at(written)
    miss_mw = np.nan_to_num(circuits.numbers(f"{background}_mw")[links] - first.flow_mw[links], posinf=0)
    if np.abs(miss_mw).max(initial=0.0) < NO_FLOW_MW:
        return first
    step = np.linalg.lstsq(first.network.link_response() * first.flow_mw[links], miss_mw, rcond=1e-12)[0]
    return at(written + np.clip(step, -WRITTEN / 2, WRITTEN / 2))


def checks(given: Given, stated: Stated) -> Iterator[Check]:
    circuits, length_km, steered = circuit_rows(given, stated), expanded_km(given), steered_links(given)
    links = np.array(list(steered), dtype=np.intp)
    reactance, (shorted, opened) = numbers(given.circuits, "reactance"), _limits(given, links)

    compared = circuits.near(10 * WRITTEN, expanded_km=length_km)
    compared += circuits.same(**{end: column(given.circuits, end) for end in ("from_node", "to_node")})
    for name in (f"{background}_reactance" for background in BACKGROUNDS):
        reactance[links] = np.fmin(np.fmax(circuits.numbers(name)[links], shorted), opened)
        compared += circuits.near(WRITTEN, **{name: reactance.copy()})
    yield Check(
        "Each circuit's expanded km is its length x its factor, and its reactance is its own", compared
    )

    flow_mw = {name: solve(given, circuits, name, links).flow_mw for name in BACKGROUNDS}
    yield Check(
        "The flows obey Kirchhoff's laws in each background",
        circuits.near(TOLERANCE_MW, **{f"{name}_mw": mw for name, mw in flow_mw.items()}),
    )

    compared = []
    rows = stated.rows("hvdc_flows", circuit=[given.circuits[at].circuit for at in links])
    in_series = islands(len(given.nodes), *(np.delete(end, links) for end in given.ends)).any()
    for name, mw in flow_mw.items():
        power = dispatch(given, name)
        export_mw = power.generation_mw - power.demand_mw
        target_mw = np.array(
            [np.mean([share * export_mw @ behind for behind, share in each]) for each in steered.values()]
        )
        solved = circuits.numbers(f"{name}_reactance")[links]
        # A link may miss its target only when it is shorted and falls short, or when it is open and
        # would otherwise flow backwards.
        along_mw, short = mw[links] * np.sign(target_mw), np.abs(mw[links]) < np.abs(target_mw)
        excused = (solved <= shorted + WRITTEN) & short & (along_mw > -NO_FLOW_MW)
        excused |= (solved >= opened * (1 - WRITTEN) - WRITTEN) & (~short | (along_mw < NO_FLOW_MW))
        slack_mw = TARGET_TOLERANCE_MW + in_series * SERIES_TOLERANCE * np.abs(target_mw)
        compared += rows.near(TOLERANCE_MW, **{f"target_{name}_mw": target_mw, f"{name}_mw": mw[links]})
        compared += rows.near(slack_mw, **{f"{name}_mw": np.where(excused, mw[links], target_mw)})
    yield Check("Each HVDC link carries its share of its boundaries' flows, or as near as it can", compared)

    yield Check("Each circuit is in the background of its larger flow", _tags(given, stated, length_km))


def _tags(given: Given, stated: Stated, length_km: Floats) -> Compared:
    circuits = circuit_rows(given, stated)
    size_mw = {name: np.abs(circuits.numbers(f"{name}_mw")) for name in BACKGROUNDS}
    tie = given.values["tie_background"] if given.flag("two_backgrounds") else "peak"
    rival = "year_round" if tie == "peak" else "peak"
    lead_mw = size_mw[rival] - size_mw[tie] - given.number("tie_tolerance_mw")
    due = [
        tag if abs(mw) < 2 * WRITTEN and tag in BACKGROUNDS else rival if mw > 0 else tie
        for mw, tag in zip(lead_mw.tolist(), circuits.cells("background"), strict=True)
    ]
    mwkm = [(length_km * size_mw[name])[np.array(due, dtype=object) == name].sum() for name in BACKGROUNDS]
    totals = stated.rows("base_mwkm", background=BACKGROUNDS)
    return circuits.same(background=due) + totals.near(WRITTEN * (1 + length_km.sum()), mwkm=mwkm)
