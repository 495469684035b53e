import csv

import numpy as np
import pytest
from sequencing.ordering_problems import optimum

from weld_planner import load_job
from weld_planner.cli import main
from weld_planner.comparison import tables
from weld_planner.comparison.trials import Trial
from weld_planner.planner import estimate
from weld_planner.sequencing import SOLVER_NAMES, move_costs, solve
from weld_planner.sequencing.problem import Solution


def trial(solver, length, history=(2.0, 1.0), job="part"):
    return Trial(job, solver, 0, Solution(np.arange(1), np.arange(1), history[-1], history), length, 5.0, 0.1)


def test_the_generation_of_convergence_is_the_last_that_gained():
    assert trial("sga", 1.0, history=(9.0, 7.0, 7.0, 4.0, 4.0, 4.0)).generation == 4


def test_margins_are_against_the_rivals_alone():
    trials = [trial("ioacs", 1.0), trial("ioacs-paper", 3.0), trial("sga", 2.0), trial("aco", 4.0)]
    assert tables.margin(trials, "ioacs", tables.LENGTH) == pytest.approx(62.5)
    assert tables.margin(trials, "ioacs-paper", tables.LENGTH) == pytest.approx(-12.5)


def test_the_margin_in_deviation_stands_beside_the_papers():
    trials = [trial("ioacs", 1.0), trial("ioacs", 2.0), trial("sga", 1.0), trial("sga", 5.0)]
    assert "| Length, standard deviation | 54.04% | 75.00% |" in tables.markdown(trials, 100).splitlines()


def test_tables_hold_minimum_mean_and_deviation_and_no_formula():
    trials = [trial("sga", length, job="=part") for length in (1.0, 2.0, 3.0)]
    assert "'=part,sga,length_mm,1000.0,2000.0,1000.0" in tables.summary_csv(trials).splitlines()
    assert "|  | mean | 2,000.0 |" in tables.markdown(trials, 100).splitlines()


def test_a_small_comparison_on_a_weldment(tmp_path, capsys, pytestconfig):
    job = pytestconfig.rootpath / "examples" / "side_plate.yaml"
    options = ["--runs", "2", "--evaluations", "3000", "--sweep", "--workers", "2", "-o", str(tmp_path)]
    assert main(["compare", str(job), *options]) == 0

    assert capsys.readouterr().out == (tmp_path / "comparison.md").read_text()
    for name in ("convergence", "paths_side_plate", "sweep"):
        assert (tmp_path / f"{name}.png").read_bytes().startswith(b"\x89PNG")
    rows = list(csv.DictReader((tmp_path / "runs.csv").read_text().splitlines()))
    runs = [row for row in rows if not row["swept_length_weight"]]
    assert [row["solver"] for row in runs] == [solver for solver in SOLVER_NAMES for _ in range(2)]
    assert all(3000 <= int(row["evaluations"]) < 3600 for row in runs)
    objectives = [float(row["objective"]) for row in runs]
    assert np.mean(objectives[:2]) <= min(objectives[2:])
    swept = {row["swept_length_weight"]: row for row in rows}
    assert float(swept["1.0"]["length_mm"]) < float(swept["0.0"]["length_mm"])
    assert float(swept["0.0"]["energy_j"]) < float(swept["1.0"]["energy_j"])


def test_two_jobs_of_one_name_are_refused(capsys):
    assert main(["compare", "a/part.yaml", "b/part.yaml"]) == 2
    assert "same file name" in capsys.readouterr().err


def test_the_default_matches_an_exact_solver_on_a_job_with_seams_and_tacks(pytestconfig):
    problem = estimate(load_job(pytestconfig.rootpath / "examples" / "pipe_on_plate.yaml")).problem()
    assert len(problem.before) == 6
    assert len(problem.entry) > 100
    moves = move_costs(problem, problem.exit[:, None], problem.entry).reshape(len(problem.entry), -1)
    assert [solve(problem, seed=seed).cost for seed in range(3)] == pytest.approx([optimum(problem, moves)] * 3)
