"""A case's tables as plain rows, its parameters, and the part of its network that carries power."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property, wraps
from operator import attrgetter
from types import SimpleNamespace as Row
from typing import Any, Concatenate, ParamSpec, TypeVar, cast

import numpy as np

from gridtariff.core.arrays import Floats, Ints
from gridtariff.core.pipeline import Tables
from gridtariff.tnuos.audit.reckoning.figures import cells_of
from gridtariff.tnuos.audit.reckoning.network import islands

BACKGROUNDS = ("peak", "year_round")
KW_PER_MW = 1000
P = ParamSpec("P")
R = TypeVar("R")


class Given:
    """From the tables `parameters` and `input_<name>`. `nodes`, `circuits` and `generators` are the
    connected ones, and arrays follow their order."""

    def __init__(self, tables: Tables, year: int) -> None:
        self.year, self._rows = year, dict[str, list[Row]]()
        self._inputs = {name: tables[name] for name in tables if name.startswith("input_")}
        self.remembered = dict[tuple[Any, ...], Any]()
        parameters = tables["parameters"]
        self.values: dict[str, str] = dict(zip(parameters["parameter"], parameters["value"], strict=True))
        self.set_by_user = set(parameters["parameter"][parameters["status"] == "given"])

    def table(self, name: str) -> list[Row]:
        """An empty cell is None."""
        if name not in self._rows:
            frame = self._inputs[f"input_{name}"]
            columns = {str(column): cells_of(cells) for column, cells in frame.items()}
            rows = zip(*columns.values(), strict=True)
            self._rows[name] = [Row(**dict(zip(columns, row, strict=True))) for row in rows]
        return self._rows[name]

    def number(self, name: str, otherwise: float | None = None) -> float:
        return float(self.values[name] if otherwise is None else self.values.get(name, otherwise))

    def flag(self, name: str) -> bool:
        return self.values.get(name) == "true"

    @cached_property
    def nodes(self) -> list[Row]:
        """Ingestion refuses a case with power on two islands, so any node with demand is on the one."""
        nodes = self.table("nodes")
        island = islands(len(nodes), *_ends(self.table("circuits"), _places(nodes)))
        main = island[np.argmax([node.demand_mw for node in nodes])]
        return [node for node, own in zip(nodes, island.tolist(), strict=True) if own == main]

    @cached_property
    def place(self) -> dict[str, int]:
        """Of each connected node."""
        return _places(self.nodes)

    @cached_property
    def circuits(self) -> list[Row]:
        return [circuit for circuit in self.table("circuits") if circuit.from_node in self.place]

    @cached_property
    def ends(self) -> tuple[Ints, Ints]:
        return _ends(self.circuits, self.place)

    @cached_property
    def generators(self) -> list[Row]:
        return [generator for generator in self.table("generators") if generator.node in self.place]

    def node_of(self, generator: Row) -> Row:
        return self.nodes[self.place[generator.node]]

    def at_nodes(self, by_generator: Iterable[float]) -> Floats:
        total = np.zeros(len(self.nodes))
        for generator, value in zip(self.generators, by_generator, strict=True):
            total[self.place[generator.node]] += value
        return total

    def zones(self, side: str) -> dict[str, list[int]]:
        """Each generation or demand zone's nodes."""
        members = defaultdict(list)
        for at, zone in enumerate(column(self.nodes, f"{side}_zone")):
            members[zone].append(at)
        return dict(members)


def remembered(function: Callable[Concatenate[Given, P], R]) -> Callable[Concatenate[Given, P], R]:
    """For what follows from the inputs alone. Its callers must leave the result as it is."""

    @wraps(function)
    def recall(given: Given, /, *arguments: P.args, **named: P.kwargs) -> R:
        key = (function, *arguments, *named.items())
        if key not in given.remembered:
            given.remembered[key] = function(given, *arguments, **named)
        return cast(R, given.remembered[key])

    return recall


def column(rows: Sequence[Row], name: str) -> list[Any]:
    return list(map(attrgetter(name), rows))


def numbers(rows: Sequence[Row], name: str) -> Floats:
    """An empty cell counts as zero."""
    return np.array([value or 0.0 for value in column(rows, name)], dtype=np.float64)


def site_of(node: Row) -> str:
    return str(node.node if node.site is None else node.site)


def _places(nodes: list[Row]) -> dict[str, int]:
    return {node.node: at for at, node in enumerate(nodes)}


def _ends(circuits: list[Row], place: dict[str, int]) -> tuple[Ints, Ints]:
    one, other = ([place[name] for name in column(circuits, end)] for end in ("from_node", "to_node"))
    return np.array(one, dtype=np.intp), np.array(other, dtype=np.intp)
