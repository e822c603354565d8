"""Islands, bridges and a DC load flow, by other methods than the kernel's."""

import numpy as np
from scipy.sparse import block_array, coo_array, csr_array, diags_array, eye_array
from scipy.sparse.csgraph import breadth_first_order, connected_components
from scipy.sparse.linalg import splu

from gridtariff.core.arrays import Bools, Floats, Ints


def islands(size: int, one: Ints, other: Ints) -> Ints:
    return np.asarray(connected_components(_joins(size, one, other), directed=False)[1], dtype=np.intp)


def bridges(size: int, one: Ints, other: Ints) -> Bools:
    """Of a connected graph. Each branch outside a spanning tree closes a loop, and marks the tree's
    branches on that loop with a random number. A bridge is a branch that is left unmarked."""
    order, parents = breadth_first_order(_joins(size, one, other), 0, directed=False)
    parent, marks = parents.tolist(), np.random.default_rng(0).integers(1, 2**62, len(one)).tolist()
    way_up, marked = dict[int, int](), [0] * size
    for branch, (a, b) in enumerate(zip(one.tolist(), other.tolist(), strict=True)):
        child = a if parent[a] == b else b if parent[b] == a else None
        if child is None or way_up.setdefault(child, branch) != branch:
            marked[a] ^= marks[branch]
            marked[b] ^= marks[branch]
    found = np.zeros(len(one), dtype=bool)
    for node in order[:0:-1].tolist():
        found[way_up[node]] = not marked[node]
        marked[parent[node]] ^= marked[node]
    return found


class Network:
    """Kirchhoff's laws on a connected network, factorised afresh for each set of reactances.

    The unknowns are the angles of busbars, which are nodes joined by zero reactance, and the flows on
    `links`, whose reactances may be extreme. A busbar's own branches then share what crosses it as if
    their reactances were equal.
    """

    def __init__(self, size: int, one: Ints, other: Ints, reactance: Floats, links: Ints) -> None:
        solid = reactance == 0
        solid[links] = False
        busbar = islands(size, one[solid], other[solid])
        incidence = _picks(one, size) - _picks(other, size)
        self._to_busbars = _picks(busbar, busbar.max() + 1).T.tocsr()
        across = incidence @ self._to_busbars.T

        susceptance = np.divide(1.0, reactance, out=np.zeros(len(one)), where=reactance != 0)
        susceptance[links] = 0.0
        by_angle = diags_array(susceptance) @ across
        # Injections balance, so a branch to earth fixes the angles and carries nothing.
        earth = np.zeros(across.shape[1])
        earth[0] = np.abs(susceptance).max(initial=0.0) or 1.0
        laws = block_array(
            [
                [across.T @ by_angle + diags_array(earth), across[links].T],
                [across[links], diags_array(-reactance[links])],
            ]
        )
        # By default SuperLU pads its factors into dense blocks, which doubles the time of every solve here.
        self._laws, self._links = splu(laws.tocsc(), permc_spec="MMD_AT_PLUS_A", relax=1), links
        self._flows = block_array([[by_angle, _picks(links, len(one)).T]]).tocsr()

        self._joined = np.union1d(one[solid], other[solid])
        self._within = (diags_array(solid * 1.0) @ incidence)[:, self._joined].tocsr()
        self._leaving = incidence.T.tocsr()[self._joined] @ self._flows
        earthed = np.zeros(len(self._joined))
        earthed[np.unique(busbar[self._joined], return_index=True)[1]] = 1.0
        self._busbar_laws = splu((self._within.T @ self._within + diags_array(earthed)).tocsc())

    def flows(self, injection_mw: Floats, circuits: Ints | slice = slice(None)) -> Floats:
        """Circuits by cases, from nodes by cases. Each case must balance."""
        known = np.zeros((self._flows.shape[1], injection_mw.shape[1]), order="F")
        known[: self._to_busbars.shape[0]] = self._to_busbars @ injection_mw
        unknowns = np.ascontiguousarray(self._laws.solve(known))
        flow_mw = self._flows[circuits] @ unknowns
        if (within := self._within[circuits]).nnz:
            flow_mw += within @ self._busbar_laws.solve(injection_mw[self._joined] - self._leaving @ unknowns)
        return np.asarray(flow_mw)

    def link_response(self) -> Floats:
        """Links by links: the flow that one gains when the other's angle drop rises by 1."""
        size = self._flows.shape[1]
        first = size - len(self._links)
        return np.asarray(self._laws.solve(eye_array(size, len(self._links), k=-first).toarray())[first:])


def _joins(size: int, one: Ints, other: Ints) -> csr_array:
    return coo_array((np.ones(len(one)), (one, other)), shape=(size, size)).tocsr()


def _picks(chosen: Ints, size: int) -> csr_array:
    """A row for each choice, with a 1 in its column."""
    return coo_array((np.ones(len(chosen)), (np.arange(len(chosen)), chosen)), (len(chosen), size)).tocsr()
