"""The default solver: IOACS with every antibody matured by compiled local search."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from weld_planner.arrays import Ints
from weld_planner.sequencing import edge_assembly
from weld_planner.sequencing.affinity import CROSSOVER_RATES, MUTATION_RATES, adaptive, immune_selection
from weld_planner.sequencing.antibodies import THREADS, Additions, Antibody, Nursery
from weld_planner.sequencing.run import Run
from weld_planner.sequencing.spacing import anneal, dispatch, waiting
from weld_planner.sequencing.stop import Converged
from weld_planner.sequencing.workspace import STATE

WORK_PER_TASK = 6e5
"""For problems with modes, at effort 1, in the workspace's units."""
LONGEST_SLICE = 10e6
"""The most work between two looks at the stopping rule."""
GENERATIONS = 10
POPULATION = 4
TEMPERATURE = 0.15
"""In the first generation, as a share of the cost of an average move."""
GRAFT_SHARE = 0.5


def search(run: Run, effort: float, exhaust: bool, additions: Additions | None = None) -> None:
    """Evolve populations one after another, each with twice the effort. The run's best tour, if any, joins the first.

    Unless the run is to be exhausted, a problem with modes gets one population. Plain points get more, until two in
    a row agree or the next would be too large.
    """
    additions = additions or Additions()
    plain = _is_plain(run) and additions.crossover
    with ThreadPoolExecutor(THREADS - 1) as pool:
        nursery = Nursery(run, pool, additions)
        given, growth, previous = run.best, 1, math.inf
        while True:
            best = (_evolve_points if plain else _evolve_modes)(nursery, given, effort * growth)
            if run.timing is not None:
                _space_out(run, best.tour, effort * growth)
            agreed = math.isclose(best.cost, previous)
            given, growth, previous = None, min(2 * growth, 1024), best.cost
            more = plain and not agreed and growth <= 8 and growth * run.count <= 5000
            if run.stopped() or not (exhaust or more):
                return


def _is_plain(run: Run) -> bool:
    """Whether the tasks are bare points, with nothing to choose but a cycle through them."""
    modes = run.costs.modes
    bare = len(modes) == run.count + run.costs.depots and np.array_equal(modes["entry"], modes["exit"])
    by_length = len(run.costs.pace) == 0 and run.problem.time_weight == 0 and run.problem.detours is None
    return bare and by_length and run.count > 4 and len(run.problem.before) == 0


def _first_population(nursery: Nursery, given: Ints | None, size: int) -> list[Antibody]:
    population = [] if given is None else nursery.share(nursery.polish, [given])
    population += nursery.spawn(size - len(population))
    nursery.run.end_generation()
    return population


def _evolve_modes(nursery: Nursery, given: Ints | None, effort: float) -> Antibody:
    """Clones are matured at a falling temperature, and take grafts from one another, until the work is spent."""
    run, additions = nursery.run, nursery.additions
    size = THREADS * max(1, round(POPULATION * math.sqrt(effort) / THREADS))
    work = effort * WORK_PER_TASK * run.count * min(1, run.count / 16)
    generations = max(round(GENERATIONS * effort**0.25), math.ceil(work / size / LONGEST_SLICE), 1)
    population = _first_population(nursery, given, size)
    for generation in range(generations if additions.mutation else 0):
        if run.stopped():
            break
        costs = np.array([antibody.cost for antibody in population])
        modes = run.costs.modes["cost"][population[costs.argmin()].tour].sum()
        heat = TEMPERATURE * (1 - generation / generations) * max(costs.min() - modes, 0) / (run.count + 1)
        temperatures = heat * adaptive(costs, MUTATION_RATES) / MUTATION_RATES[0]
        grafts = GRAFT_SHARE * additions.crossover * adaptive(costs, CROSSOVER_RATES)
        donors = np.roll(np.arange(size), run.random.integers(1, size))
        affordable = 3 * (run.budget - run.evaluations) * len(run.costs.modes)  # no move is priced for less
        share = int(min(work / generations, max(affordable, 1e5)) / size)
        jobs = [
            (population[i], population[donors[i]], seed, share, temperatures[i], grafts[i])
            for i, seed in enumerate(nursery.seeds(size))
        ]
        offspring = nursery.share(lambda thread, job: nursery.mature(thread, *job), jobs)
        population[: len(offspring)] = offspring
        population = [population[i] for i in immune_selection(np.array([each.cost for each in population]), size)]
        run.end_generation()
    return min(population, key=lambda antibody: antibody.cost)


def _evolve_points(nursery: Nursery, given: Ints | None, effort: float) -> Antibody:
    """Each antibody is crossed with another and gives way to its best child, until the population has converged."""
    run, count = nursery.run, len(nursery.near)
    size = max(8, int(min(effort * min(24, 200_000 / count), 2000, 10_000_000 / count)))
    population = _first_population(nursery, given, size)
    benches = [edge_assembly.bench(run.costs) for _ in range(THREADS)]
    crowding = np.zeros(1 << (32 * count).bit_length(), np.int32)
    edge_assembly.count_links(crowding, np.stack([antibody.tour for antibody in population]), 1)

    def cross(thread: int, job: tuple[Antibody, Antibody, int]) -> Antibody:
        parent, mate, benches[thread].state["random"] = job
        child = np.empty_like(parent.tour)
        gain = edge_assembly.assemble(nursery.near, benches[thread], crowding, parent.tour, mate.tour, child)
        return Antibody(parent.cost - gain, child) if gain > nursery.least_gain else parent

    converged = Converged(5)
    while not run.stopped() and not converged(len(run.history), sum(antibody.cost for antibody in population)):
        population = [population[i] for i in run.random.permutation(size)]
        jobs = list(zip(population, population[1:] + population[:1], nursery.seeds(size)))
        for i, child in enumerate(nursery.share(cross, jobs, batch=max(1, 100_000 // count))):
            if child is not population[i]:
                edge_assembly.count_links(crowding, population[i].tour[None], -1)
                edge_assembly.count_links(crowding, child.tour[None], 1)
                population[i] = child
        for bench in benches:
            nursery.count_priced(bench.state)
        run.end_generation()
    return min(population, key=lambda antibody: antibody.cost)


def _space_out(run: Run, tour: Ints, effort: float) -> None:
    """From the tour that is best without waiting, look for the one that is best with it."""
    assert run.timing is not None
    run.offer(tour, run.cost(tour))
    free = run.cost(tour) - run.timing.price * waiting(run.costs, run.timing, tour)
    if run.best_cost <= free:
        return
    step = (free - run.costs.modes["cost"][tour].sum()) / len(tour)
    for haste in (0.0, 0.05 * step, 0.2 * step, step):
        thinned = tour.copy()
        dispatch(run.costs, run.rules, run.timing, thinned, haste)
        run.offer(thinned, run.cost(thinned))

    state = np.zeros(1, STATE)
    state["random"] = run.random.integers(2**63)
    tours = np.stack([np.asarray(run.best)] * 2)
    size = len(tour) + len(run.timing.partners) // 4
    trials = effort * min(3000 * len(tour), 300_000_000 // size)
    generations = max(20, math.ceil(trials * size / 5e6))
    for generation in range(generations):
        if run.stopped():
            break
        temperature = 0.7 * step * (1 - generation / generations)
        anneal(run.costs, run.rules, run.timing, tours, state, math.ceil(trials / generations), temperature)
        run.evaluations += trials / generations * len(tour) / len(run.costs.modes)
        run.offer(tours[1], run.cost(tours[1]))
        run.end_generation()
