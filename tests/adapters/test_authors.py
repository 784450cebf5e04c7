"""run_frank_wolfe against the authors' recorded runs, and on problems that only resemble theirs."""

import re
from decimal import Decimal

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad

import scfw
from scfw.frank_wolfe import run_frank_wolfe
from support.authors import POLICIES, Base, Counts, Disguised, Portfolio, Precision, counts, ratios
from support.real_data import AUTHORS_TRACES, arrays, libsvm


def assert_own_behaviour(problem, policy, **keywords):
    keywords = {"alpha_policy": policy, "max_iter": 15, **keywords}
    got = run_frank_wolfe(problem, **keywords)
    expected = run_frank_wolfe(Disguised(problem), **keywords)
    for ours, own in zip(got[:4], expected[:4], strict=True):
        assert_allclose(ours, own, rtol=1e-8, atol=1e-11)


def real_problem(name):
    if name == "portfolio/djia":
        return Portfolio(*arrays("djia", "relatives"))
    return Counts(libsvm("a1a")[0].toarray())


@pytest.mark.parametrize("compiled", [True, False])
@pytest.mark.parametrize(
    "name, policy",
    [("portfolio/djia", p) for p in POLICIES] + [("poisson/a1a", p) for p in POLICIES[:4]],
)
def test_matches_the_authors_traces(name, policy, compiled):
    trace, problem = AUTHORS_TRACES[f"{name}/{policy}"], real_problem(name)
    problem.sigma_f = trace.get("sigma")
    given = problem if compiled else Disguised(problem)
    _, steps, gaps, values, _ = run_frank_wolfe(given, alpha_policy=policy, max_iter=20)
    assert (problem.gradients < 20) == compiled
    # The authors' line search bisects to 1e-10, and each later step inherits that error.
    rtol = 1e-4 if policy == "line_search" else 1e-8
    # On djia, rounding made their backtracking accept a 19th step that gains 1.3e-14 where the
    # rule demands 1.7e-14. The next test covers that step and the one after it.
    sound = 18 if (name, policy) == ("portfolio/djia", "backtracking") else 20
    assert_allclose(steps[:sound], trace["alpha"][:sound], rtol=rtol, atol=1e-10)
    assert_allclose(gaps[: sound + 1], trace["gap"][:20][: sound + 1], rtol=rtol, atol=1e-11)
    assert_allclose(values[:20], trace["fun"][:20], rtol=rtol / 100, atol=1e-12)


def backtrack_in_decimals(relatives, iterations):
    """The steps and gaps of the authors' rule, with 28 digits."""
    R, n = np.vectorize(Decimal)(relatives), relatives.shape[1]
    x, lipschitz = np.full(n, Decimal(1) / n), Decimal(1)
    for _ in range(iterations):
        wealth = R @ x
        gradient = -(1 / wealth) @ R
        direction = np.eye(n, dtype=object)[gradient.argmin()] - x
        gap, returns = -gradient @ direction, R @ direction / wealth
        lipschitz /= 4
        while True:
            curvature = lipschitz * (direction @ direction)
            step = min(1, gap / curvature)
            if (1 + step * returns).prod().ln() >= step * (gap - step * curvature / 2):
                break
            lipschitz *= 2
        x = x + step * direction
        yield float(step), float(gap)


@pytest.mark.parametrize("disguise", [lambda problem: problem, Disguised])
def test_backtracking_is_not_misled_by_rounding(disguise):
    problem = real_problem("portfolio/djia")
    _, steps, gaps, *_ = run_frank_wolfe(disguise(problem), None, "backtracking", 20)
    true_steps, true_gaps = zip(*backtrack_in_decimals(problem.R, 20), strict=True)
    assert_allclose(steps, true_steps, rtol=1e-8, atol=1e-10)
    assert_allclose(gaps, true_gaps, rtol=1e-8, atol=1e-11)


@pytest.mark.parametrize("disguise", [lambda problem: problem, Disguised])
class TestBothPaths:
    @pytest.mark.parametrize("policy", POLICIES)
    def test_what_is_returned(self, disguise, policy):
        # Equal means spread the optimum over many assets, so that no policy finishes early.
        problem, start = Portfolio(ratios() / ratios().mean(axis=0)), np.full(12, 1 / 12)
        x, steps, gaps, values, seconds = run_frank_wolfe(disguise(problem), start, policy, 7)
        assert all(type(column) is list for column in (steps, gaps, values, seconds))
        assert [len(steps), len(gaps), len(values), len(seconds)] == [7, 7, 8, 8]
        assert values[-1] == values[-2] and seconds[0] == 0 and min(seconds) >= 0
        assert_allclose(problem.param, problem.R @ x)
        assert problem.val(x) == pytest.approx(min(values), abs=1e-12)
        assert (start == 1 / 12).all()

    def test_prints_at_1_and_each_multiple(self, disguise, capsys):
        run_frank_wolfe(disguise(Portfolio(ratios())), max_iter=13, print_every=4)
        assert re.findall(r"iter=(\d+)", capsys.readouterr().out) == ["1", "4", "8", "12"]

    @pytest.mark.parametrize("eps", [1e-2, 1e-3])
    def test_stops_when_both_measures_first_reach_eps(self, disguise, eps):
        problem = Portfolio(ratios())
        steps = run_frank_wolfe(disguise(problem), eps=eps, max_iter=5000)[1]
        x, lowest, bound, shortest, met = problem.generate_start_point(), np.inf, -np.inf, 1, []
        for step in steps:
            value, gradient = problem.val(x), problem.grad(x)
            direction = problem.linear_oracle(gradient) - x
            lowest, bound = min(lowest, value), max(bound, value + gradient @ direction)
            shortest = min(shortest, step * np.linalg.norm(direction))
            met.append(shortest <= eps and lowest - bound <= eps * abs(bound))
            x = x + step * direction
        assert met[-1] and not any(met[:-1])

    @pytest.mark.parametrize("policy", ["sc", "line_search", "backtracking"])
    def test_a_minimum_at_a_vertex_ends_with_a_step_of_0(self, disguise, policy):
        problem = Portfolio(np.array([[1.0, 1.2], [1.0, 1.1]]))
        x, steps, *_ = run_frank_wolfe(disguise(problem), alpha_policy=policy)
        assert list(x) == [0, 1] and steps[-1] == 0 and len(steps) < 10

    def test_a_stall_still_fills_the_lists(self, disguise, capsys):
        _, steps, gaps, values, seconds = run_frank_wolfe(disguise(counts()), None, "sc", 1500, 0)
        assert len(steps) == len(gaps) == len(values) - 1 == len(seconds) - 1
        assert len(steps) == 1500 or "Converged" in capsys.readouterr().out

    @pytest.mark.parametrize("nu", [2, 2.5, 3, 4])
    def test_sc_minimises_the_bound_for_the_problems_constants(self, disguise, nu):
        problem = Portfolio(5 * ratios() ** 4)
        # With nu = 4, a much larger Mf puts the step within rounding of the bound's pole.
        problem.Mf, problem.nu = 0.7, nu
        _, (step,), (gap,), *_ = run_frank_wolfe(disguise(problem), None, "sc", 1)
        x = problem.generate_start_point()
        direction = problem.linear_oracle(problem.grad(x)) - x
        curvature, length = problem.hess_mult(direction), np.linalg.norm(direction)
        if nu == 2:
            growth = quad(lambda t: np.exp(problem.Mf * length * t), 0, step)[0]
        else:
            rate = (nu - 2) / 2 * problem.Mf * length ** (3 - nu) * curvature ** (nu / 2 - 1)
            growth = quad(lambda t: (1 - rate * t) ** (-2 / (nu - 2)), 0, step)[0]
        assert curvature * growth == pytest.approx(gap, rel=1e-9)

    def test_a_start_outside_the_domain_is_refused(self, disguise):
        with pytest.raises(ValueError, match="outside the problem's domain"):
            run_frank_wolfe(disguise(Portfolio(np.eye(2))), [1, 0])


class Shifted(Portfolio):
    def value_from(self, x, wealth):
        return super().value_from(x, wealth) + 1e-7


class Tilted(Portfolio):
    def gradient_from(self, x, wealth):
        return super().gradient_from(x, wealth) + 1e-6 * x


class Cautious(Portfolio):
    def hess_mult(self, s, param=None):
        return 1.001 * super().hess_mult(s)


class Diluted(Portfolio):
    def linear_oracle(self, grad):
        return 0.9 * super().linear_oracle(grad) + 0.1 / self.n


class ShortSighted(Portfolio):
    def __init__(self, ratios):
        super().__init__(ratios)
        self.rho, self.sigma_f = 1.0, 2.0


@pytest.mark.parametrize("policy", ["sc", "lloo"])
@pytest.mark.parametrize("kind", [Portfolio, Shifted, Tilted, Cautious, Diluted, ShortSighted])
def test_a_subclass_gets_its_own_behaviour(kind, policy):
    assert_own_behaviour(kind(ratios()), policy)


def second_vertex(problem):
    x = problem.generate_start_point()
    step = run_frank_wolfe(problem, x, "sc", 1)[1][0]
    x = x + step * (problem.linear_oracle(problem.grad(x)) - x)
    problem.val(x)
    return problem.grad(x).argmin()


def test_an_oracle_that_differs_in_one_vertex_is_noticed(capsys):
    problem = Portfolio(ratios(300))
    banned = np.arange(300) == second_vertex(problem)
    problem.linear_oracle = lambda grad: np.eye(300)[np.where(banned, np.inf, grad).argmin()]
    assert_own_behaviour(problem, "sc")
    assert "starting again" in capsys.readouterr().out


def test_equal_columns_share_their_weight_as_the_oracle_says():
    data = ratios(299)
    assert_own_behaviour(Portfolio(np.c_[data[:, second_vertex(Portfolio(data))], data]), "sc")


def test_a_poisson_oracle_that_never_gives_the_origin_is_noticed():
    problem = counts()
    problem.M = 1.0
    problem.linear_oracle = lambda grad: np.eye(8)[grad.argmin()]
    assert_own_behaviour(problem, "sc")


def test_a_start_outside_the_set_is_used_as_given():
    assert_own_behaviour(Portfolio(ratios()), "standard", x_0=np.full(12, 0.08))


def test_the_local_oracle_sees_the_iterate_and_a_shrinking_radius():
    problem, states = Portfolio(ratios()), []

    def spy(state, owner):
        assert_allclose(problem.param, problem.R @ state["x"])
        assert_allclose(state["grad"], problem.grad(state["x"]))
        states.append(state)
        return Portfolio.llo_oracle(state, owner)

    problem.llo_oracle = spy
    _, steps, gaps, *_ = run_frank_wolfe(Disguised(problem), None, "lloo", 6)
    radii = np.sqrt(6 * gaps[0] / problem.sigma_f * np.exp(-np.cumsum([0, *steps[:-1]]) / 2))
    assert_allclose([state["r"] for state in states], radii)


@pytest.mark.parametrize("policy", POLICIES[:4])
def test_x_may_be_a_matrix(policy):
    x, steps, _, values, _ = run_frank_wolfe(Precision(), alpha_policy=policy, max_iter=400)
    optimum = scfw.minimize(scfw.LogDet(Precision.S), scfw.Spectraplex(3))
    assert x.shape == (3, 3) and min(values) == pytest.approx(optimum.fun, abs=1e-3)
    if policy == "standard":
        assert steps[:2] == [2 / 4, 2 / 5]


class Reciprocal(Base):
    """1 / x**2 + 50 x on [-3, 1], where only x > 0 is meant."""

    n = 1

    def param_func(self, x):
        return x

    def value_from(self, x, param):
        return param**-2.0 + 50 * x

    def gradient_from(self, x, param):
        return 50 - 2 * param**-3.0

    def linear_oracle(self, grad):
        return np.where(grad > 0, -3, 1)


@pytest.mark.parametrize("policy", ["backtracking", "line_search"])
def test_a_search_does_not_jump_over_a_barrier(policy):
    x = run_frank_wolfe(Reciprocal(), alpha_policy=policy)[0]
    assert x == pytest.approx(25 ** (-1 / 3))


def test_a_standard_step_out_of_the_domain_warns():
    problem = Reciprocal()
    problem.value_from = lambda x, param: 50 * x - np.log(param)
    with pytest.warns(scfw.ConvergenceWarning, match="left the problem's domain"):
        x, steps, *_ = run_frank_wolfe(problem)
    assert list(x) == [1] and steps == [0]


def test_an_oracle_that_maximises_warns():
    problem = Portfolio(ratios())
    problem.linear_oracle = lambda grad: np.eye(12)[grad.argmax()]
    with pytest.warns(scfw.ConvergenceWarning, match="lower bound exceeds"):
        run_frank_wolfe(problem)


@pytest.mark.parametrize(
    "name, value", [("alpha_policy", "v1"), ("max_iter", 0), ("eps", np.nan), ("print_every", 0)]
)
def test_bad_arguments_are_named(name, value):
    with pytest.raises(ValueError, match=name):
        run_frank_wolfe(Portfolio(ratios()), **{name: value})


@pytest.mark.parametrize(
    "name, value",
    [
        ("nu", 5),
        ("Mf", -1),
        ("grad", lambda x: x * np.nan),
        ("linear_oracle", lambda grad: grad[1:]),
        ("hess_mult", lambda s: np.nan),
    ],
)
def test_a_bad_part_of_the_problem_is_named(name, value):
    problem = Portfolio(ratios())
    setattr(problem, name, value)
    with pytest.raises(ValueError, match=f"problem.{name}"):
        run_frank_wolfe(problem, alpha_policy="sc")
