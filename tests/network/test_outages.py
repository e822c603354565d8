import numpy as np
import pytest

from gridtariff import InputError
from gridtariff.network import outages as module
from gridtariff.network.dcflow import factorise
from gridtariff.network.outages import Outages, splitting
from gridtariff.network.topology import Graph
from support.networks import dense_flows, random_network


def study(seed):
    """Random outages, and a dense load flow of the network that each one leaves."""
    size, one, other, reactance, injection = random_network(seed)
    graph = Graph(size, one, other)
    circuits = np.random.default_rng(seed).choice([1, 1, 2, 3], len(one))
    branch = np.flatnonzero(~splitting(graph, np.arange(len(one)), circuits))

    def brute_force(lost, injection):
        left = circuits - (np.arange(len(one)) == lost)
        kept = left > 0
        # Scaling a zero reactance changes nothing, so a loop of them needs small ones to share its flow.
        changed = np.where(reactance == 0, 1e-8, reactance)[kept] * circuits[kept] / left[kept]
        flow = np.zeros((len(one), *injection.shape[1:]))
        flow[kept] = dense_flows(size, one[kept], other[kept], changed, injection)
        return flow, np.where(kept, left / circuits, 1.0)

    return Outages(factorise(graph, reactance), branch, circuits[branch]), injection, brute_force


@pytest.mark.parametrize("seed", range(12))
def test_factors_give_the_flows_of_the_network_that_is_left(seed):
    outages, injection, brute_force = study(seed)
    before = outages.network.flows(injection)
    after = before[:, None] + outages.factors(np.arange(len(outages))) * before[outages.branch]
    expected = np.column_stack([brute_force(lost, injection)[0] for lost in outages.branch])
    np.testing.assert_allclose(after, expected, atol=1e-5 * np.abs(injection).max())


@pytest.mark.parametrize("seed", range(4))
def test_shift_factors_under_an_outage(seed, monkeypatch):
    monkeypatch.setattr(module, "CELLS_A_BATCH", 1)
    outages, injection, brute_force = study(seed)
    rng = np.random.default_rng(seed)
    outage = rng.integers(len(outages), size=20)
    monitored = np.append(rng.integers(len(outages.network.reactance), size=15), outages.branch[outage[15:]])
    to_root = np.eye(len(injection))
    to_root[0] -= 1
    expected = [brute_force(outages.branch[o], to_root)[0][m] for m, o in zip(monitored, outage, strict=True)]
    own, lost = (outages.network.shift_factors(branches) for branches in (monitored, outages.branch[outage]))
    np.testing.assert_allclose((own + outages.pair_factors(monitored, outage) * lost).T, expected, atol=1e-5)


@pytest.mark.parametrize(("seed", "periods"), [(0, 1), (1, 1), (2, 3), (3, 3), (4, 5)])
def test_screening_finds_exactly_the_overloads(seed, periods, monkeypatch):
    monkeypatch.setattr(module, "CELLS_A_BATCH", 50)
    monkeypatch.setattr(module, "CELLS_KEPT", 500)
    outages, injection, brute_force = study(seed)
    rng = np.random.default_rng(seed)
    injection = rng.normal(0, 50, (len(injection), periods))
    injection -= injection.mean(axis=0)
    flow = outages.network.flows(injection)
    limit = np.where(rng.random((len(flow), 1)) < 0.2, np.inf, rng.uniform(20, 200, flow.shape))

    expected, worst = {}, {}
    for outage, lost in enumerate(outages.branch):
        after, share = brute_force(lost, injection)
        excess = np.abs(after) - limit * share[:, None]
        for monitored, period in np.argwhere(excess > 0):
            expected[monitored, outage, period] = excess[monitored, period]
            worst[monitored, period] = max(worst.get((monitored, period), 0), excess[monitored, period])

    given = (flow[:, 0], limit[:, 0]) if periods == 1 else (flow, limit)
    found = outages.screen(*given)
    keys = zip(found.monitored, found.outage, found.period, strict=True)
    assert len(found) == len(expected) > 0
    assert dict(zip(keys, found.excess, strict=True)) == pytest.approx(expected, abs=1e-3)
    moved = found.factor * flow[outages.branch[found.outage], found.period]
    assert found.flow == pytest.approx(flow[found.monitored, found.period] + moved)
    found = outages.screen(*given, worst=1)
    keys = zip(found.monitored, found.period, strict=True)
    assert len(found) == len(worst)
    assert dict(zip(keys, found.excess, strict=True)) == pytest.approx(worst, abs=1e-3)
    by_place = [sorted(mw for (m, _, p), mw in expected.items() if (m, p) == place) for place in worst]
    two_worst = sorted((mw for place in by_place for mw in place[-2:]), reverse=True)
    assert outages.screen(*given, worst=2).excess == pytest.approx(two_worst, abs=1e-3)


@pytest.mark.parametrize("noise_mw", [1e-10, -1e-10])
def test_of_outages_in_series_the_first_is_the_worst(noise_mw):
    network = factorise(Graph(3, np.array([0, 0, 1]), np.array([2, 1, 2])), np.ones(3))
    outages = Outages(network, np.arange(3), np.ones(3, dtype=int))
    found = outages.screen(np.array([60, 30, 30 + noise_mw]), np.array([80, np.inf, np.inf]), worst=1)
    assert (found.outage.tolist(), found.excess.tolist()) == ([1], pytest.approx([10]))


def test_only_a_bridge_with_one_circuit_splits_the_network():
    graph = Graph(5, np.array([0, 1, 2, 2, 3]), np.array([1, 2, 0, 3, 4]))
    branch, circuits = np.arange(5), np.array([1, 1, 1, 2, 1])
    assert splitting(graph, branch).tolist() == [False, False, False, True, True]
    assert splitting(graph, branch, circuits).tolist() == [False, False, False, False, True]
    with pytest.raises(ValueError, match="splits"):
        Outages(factorise(graph, np.ones(5)), branch, circuits)


def test_no_outages_give_no_overloads():
    network, none = factorise(Graph(2, np.array([0]), np.array([1])), np.ones(1)), np.empty(0, dtype=int)
    assert len(Outages(network, none, none).screen(np.array([9.0]), np.array([1.0]), worst=1)) == 0


def test_an_outage_that_leaves_cancelling_reactances_is_refused():
    network = factorise(Graph(2, np.zeros(3, dtype=int), np.ones(3, dtype=int)), np.array([1.0, 2.0, -2.0]))
    with pytest.raises(InputError, match="cancel"):
        Outages(network, np.array([0]), np.array([1])).factors(np.array([0]))
