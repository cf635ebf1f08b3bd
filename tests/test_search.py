import itertools

import numpy as np
import pytest
from fpylll import CVP, LLL, IntegerMatrix
from helpers import rayleigh, with_condition

from bdvp.model import BdvpError, modulate, perturb, reduce_basis
from bdvp.model.arrays import real_matrices, real_vectors
from bdvp.model.detection import MlDetector
from bdvp.model.search import exact_search, fixed_complexity_search, kbest_search


def symbols(channels, vectors, streams, qam=16, tau=1.0):
    return modulate(np.random.default_rng(1).integers(0, qam, (channels, vectors, streams)), qam, tau)


def power(G, points):
    return (np.abs(points @ G.mT) ** 2).sum(axis=-1)


@pytest.mark.parametrize("condition", [1, 10, 60])
def test_perturb_equals_brute_force(condition):
    G, s = np.linalg.inv(with_condition(6, 2, condition)), symbols(6, 8, 2, tau=2.0)
    p = perturb(G, s, 2.0)
    assert np.abs(real_vectors(p)).max() < 2 * 9, "the box below must contain the answer"
    box = 2.0 * np.array(list(itertools.product(range(-9, 10), repeat=4)), float).view(complex)
    best = [[power(g, vector + box).min() for vector in vectors] for g, vectors in zip(G, s, strict=True)]
    np.testing.assert_allclose(power(G, s + p), best, rtol=1e-10)
    assert np.array_equal(p, 2 * np.round(p / 2))


@pytest.mark.parametrize("streams", [1, 2, 3, 4, 8])
@pytest.mark.parametrize("condition", [None, 1e3, 1e6])
def test_perturb_equals_fpylll(streams, condition):
    G = np.linalg.inv(rayleigh(8, streams, streams) if condition is None else with_condition(8, streams, condition))
    s = symbols(8, 6, streams)
    ours = power(G, s + perturb(G, s, 1.0))
    for g, vectors, found in zip(G, s, ours, strict=True):
        basis = real_matrices(g) * 2**34
        lattice = LLL.reduction(IntegerMatrix.from_matrix(np.rint(basis.T).astype(int).tolist()))
        for vector, value in zip(vectors, found, strict=True):
            target = np.rint(-basis @ real_vectors(vector)).astype(int)
            gap = (np.array(CVP.closest_vector(lattice, target.tolist())) - target) / 2**34
            assert value == pytest.approx(gap @ gap, rel=1e-7)


def test_perturb_has_no_search_box_and_broadcasts():
    G, s = np.linalg.inv(with_condition(1, 2, 1e6))[0], symbols(3, 5, 2)
    p = perturb(G, s, 1.0)
    assert p.shape == s.shape and np.abs(p).max() > 50
    np.testing.assert_allclose(power(G, s + 1000 + perturb(G, s + 1000, 1.0)), power(G, s + p), rtol=1e-6)
    assert perturb(G, s[0, :0], 1.0).shape == (0, 2)


@pytest.mark.parametrize(
    ("G", "tau", "cause"),
    [
        (np.ones((2, 2)), 1, "singular"),
        (np.zeros((2, 2)), 1, "singular"),
        ([[1, np.nan], [0, 1]], 1, "not finite"),
        (np.ones((1, 2)), 1, "too few"),
        (np.eye(3), 1, "do not fit"),
        (np.eye(2), 0, "tau"),
    ],
)
def test_perturb_names_bad_input(G, tau, cause):
    with pytest.raises(BdvpError, match=cause):
        perturb(G, np.full((1, 2), 0.25), tau)


def test_the_exact_search_has_a_work_limit():
    with pytest.raises(BdvpError, match="work limit"):
        perturb(rayleigh(8, 8), symbols(1, 4, 8)[0], 1.0, max_nodes=20)


@pytest.mark.parametrize("method", ["lll", "ordered", "plain"])
def test_a_factored_basis_is_the_same_lattice(method):
    basis = real_matrices(rayleigh(50, 5, 4))
    transform, inverse, mu, r = reduce_basis(basis, method)
    assert (transform @ inverse == np.eye(8)).all() and (transform == np.rint(transform)).all()
    triangle = r[..., None] * (np.eye(8) + mu)
    np.testing.assert_allclose(triangle.mT @ triangle, (basis @ transform).mT @ basis @ transform, atol=1e-9)
    if method == "lll":
        assert np.abs(mu).max() <= 0.5 + 1e-6
        assert (r[:, 1:] ** 2 >= (0.99 - np.diagonal(mu, 1, 1, 2) ** 2) * r[:, :-1] ** 2 - 1e-9).all()


def test_unpruned_kbest_is_exact_and_pruning_only_loses():
    basis = real_matrices(np.linalg.inv(rayleigh(200, 3, 3)))
    lattice, targets = reduce_basis(basis), np.random.default_rng(2).random((200, 20, 6))

    def cost(found):
        np.testing.assert_allclose(found.points - targets, np.rint(found.points - targets), atol=1e-9)
        return power(basis @ lattice.transform, found.points)

    best = cost(exact_search(lattice, targets))
    np.testing.assert_allclose(cost(kbest_search(lattice, targets, 32)), best)
    one, four = (cost(kbest_search(lattice, targets, survivors)) for survivors in (1, 4))
    nine = cost(fixed_complexity_search(lattice, targets))
    assert (four >= best - 1e-12).all() and (nine <= one + 1e-12).all()
    assert best.mean() <= four.mean() < nine.mean() < one.mean()


@pytest.mark.parametrize(("streams", "qam"), [(3, 4), (2, 16), (2, 64)])
def test_ml_detection_equals_brute_force(streams, qam):
    H, y = rayleigh(10, streams, streams), rayleigh(10, 10, streams, seed=1) / 2
    every = np.array(list(itertools.product(range(qam), repeat=streams)))
    distances = np.linalg.norm(y[:, :, None] - (modulate(every, qam) @ H.mT)[:, None], axis=-1)
    assert (MlDetector(H, int(qam**0.5)).detect(y)[0] == every[distances.argmin(axis=-1)]).all()
