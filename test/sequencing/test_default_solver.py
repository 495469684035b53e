import itertools
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from sequencing.ordering_problems import check, move_cost, optimum, random_problem, tour_cost

from weld_planner.sequencing import best_modes, move_costs, solve
from weld_planner.sequencing.problem import through_points

ENDS = list(itertools.product([True, False], repeat=2))


def test_move_costs_follow_the_formula():
    problem = random_problem(0, 10)
    a, b = np.random.default_rng(0).integers(len(problem.ports.sites), size=(2, 300))
    np.testing.assert_allclose(move_costs(problem, a, b), [move_cost(problem, *pair) for pair in zip(a, b)])


@pytest.mark.parametrize(("start", "closed"), ENDS)
def test_best_modes_is_exact(start, closed):
    for seed in range(5):
        problem = random_problem(seed, 3, modes=9, start=start, closed=closed)
        order = np.random.default_rng(seed).permutation(3)
        choices = itertools.product(*(range(*problem.first_mode[task : task + 2]) for task in order))
        solution = best_modes(problem, order)
        check(problem, solution)
        assert solution.cost == pytest.approx(min(tour_cost(problem, order, np.array(modes)) for modes in choices))


@pytest.mark.parametrize(("start", "closed"), ENDS)
@pytest.mark.parametrize("count", [1, 2, 3, 5, 8])
def test_matches_the_exact_optimum_with_modes_and_precedence(count, start, closed):
    for seed in range(4):
        problem = random_problem(seed, count, 3, start, closed, pairs=2 * seed, length_weight=float(seed != 2))
        solution = solve(problem, seed=seed)
        check(problem, solution)
        assert solution.cost == pytest.approx(optimum(problem))


@pytest.mark.parametrize("closed", [True, False])
@pytest.mark.parametrize("count", [1, 2, 3, 4, 5, 6, 10])
def test_matches_the_exact_optimum_for_plain_points(count, closed):
    for seed in range(3):
        problem = through_points(np.random.default_rng(seed).integers(4, size=(count, 3)), closed)
        solution = solve(problem, seed=seed)
        check(problem, solution)
        assert solution.cost == pytest.approx(optimum(problem))


@pytest.mark.parametrize(("closed", "length"), [(True, 256), (False, 255)])
def test_finds_the_shortest_way_through_a_lattice(closed, length):
    lattice = np.array(list(itertools.product(range(16), range(16), [0])))
    assert solve(through_points(lattice, closed)).cost == pytest.approx(length)


def test_heaps_of_repeated_points_are_each_visited_once():
    corners = np.repeat([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]], 70, axis=0)
    problem = through_points(np.random.default_rng(0).permutation(corners), closed=True)
    solution = solve(problem)
    check(problem, solution)
    assert solution.cost == pytest.approx(4)


def test_a_chain_of_precedence_leaves_one_order():
    order = np.random.default_rng(0).permutation(40)
    problem = replace(random_problem(0, 40), before=np.column_stack([order[:-1], order[1:]]))
    solution = solve(problem, effort=0.1)
    assert solution.order.tolist() == order.tolist()
    assert solution.cost == pytest.approx(best_modes(problem, order).cost)


@pytest.mark.parametrize("spacing", [False, True])
def test_is_never_worse_than_the_initial_solution(spacing):
    problem = random_problem(1, 60, pairs=20, spacing=spacing)
    good = solve(problem)
    again = solve(problem, seed=5, initial=replace(good, cost=0.0), effort=0.001)
    check(problem, again)
    assert again.cost <= good.cost + 1e-9


def test_spacing_is_met_at_the_least_cost():
    for seed in range(4):
        problem = random_problem(seed, 5, modes=1, pairs=seed % 2, spacing=True)
        allowed = [
            order
            for order in itertools.permutations(range(5))
            if all(order.index(a) < order.index(b) for a, b in problem.before)
        ]
        solution = solve(problem, seed=seed)
        check(problem, solution)
        assert solution.cost <= min(best_modes(problem, np.array(order)).cost for order in allowed) + 1e-9


def test_the_solvers_names_come_without_heavy_imports():
    code = "import sys; from weld_planner.sequencing import SOLVER_NAMES; print({'numba', 'scipy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
