"""The methods that take weight away again: away, pairwise, newton, prox_newton and auto."""

import numpy as np
import pytest
from scipy import optimize, sparse
from scipy.sparse.linalg import LinearOperator

import scfw
from support import formulas
from support.objectives import OBJECTIVES
from support.sets import SETS
from support.solving import (
    STEPS,
    assert_certified,
    assert_converged,
    assert_same_optimum,
    iterates,
    price_ratios,
    solve,
)
from support.storage import nonnegative_matrix

SIMPLEX = scfw.Simplex()


def certified(case, constraint, x0=None, **keywords):
    result = scfw.minimize(case.objective, constraint, x0, **keywords)
    assert_converged(result)
    assert_certified(result, case, constraint, case.cancellation(result.x, constraint))
    return result


def barrier_with_poor_columns():
    """No vertex is in the domain, and the last three columns are worse than any mix of the rest."""
    A = np.column_stack([np.eye(3), [0.4, 0.2, 0], [0, 0.3, 0.3], [0.1, 0, 0.5]])
    return formulas.log_utility(A, np.array([5.0, 3, 2])), np.array([0.5, 0.3, 0.2, 0, 0, 0])


@pytest.mark.parametrize("step", STEPS)
@pytest.mark.parametrize("method", ["away", "pairwise"])
class TestDroppedWeightsAreExactlyZero:
    def check(self, case, constraint, x0, best, **keywords):
        result, points = iterates(case.objective, constraint, x0, max_iter=1000, **keywords)
        assert_certified(result, case, constraint)
        assert all(constraint.contains(x) and np.isfinite(case.value(x)) for x in points)
        np.testing.assert_array_equal(np.sign(result.x), np.sign(best))
        # The schedules' last steps are about 2 / 1000 of an edge, and they get no nearer.
        accuracy = 5e-3 if keywords["step"] in ("standard", "monotone") else 1e-6
        np.testing.assert_allclose(result.x, best, rtol=0, atol=accuracy)

    @pytest.mark.parametrize("constraint", [SIMPLEX, scfw.NonnegativeL1Ball(1)], ids=repr)
    def test_under_a_barrier(self, method, step, constraint):
        case, best = barrier_with_poor_columns()
        self.check(case, constraint, np.full(6, 1 / 6), best, method=method, step=step)

    def test_with_signs(self, method, step):
        case = formulas.least_squares(np.eye(5), np.array([0.9, -0.7, 0.1, -0.05, 0]))
        best, x0 = [0.6, -0.4, 0, 0, 0], np.array([-0.2, 0.2, 0.2, 0.1, -0.1])
        self.check(case, scfw.L1Ball(1), x0, best, method=method, step=step)

    def test_on_a_set_whose_vertices_must_be_listed(self, method, step):
        case = formulas.least_squares(np.eye(5), np.array([0.9, 0.45, 0.35, -0.5, -0.4]))
        best, x0 = [0.5, 0.3, 0.2, 0, 0], np.full(5, 0.2)
        self.check(case, scfw.CappedSimplex(0.5), x0, best, method=method, step=step)


@pytest.mark.parametrize("method", ["newton", "auto"])
class TestNewton:
    @pytest.mark.parametrize("difference", [0, 1e-14, 1e-10, 1e-7, 1e-4])
    def test_near_duplicate_columns(self, method, difference):
        A = nonnegative_matrix(80, 12)
        copies = np.tile(A, 4) * (
            1 + difference * np.random.default_rng(1).uniform(-1, 1, (80, 48))
        )
        result = certified(formulas.log_utility(copies), SIMPLEX, method=method)
        distinct = certified(formulas.log_utility(A), SIMPLEX)
        # Each row's logarithm moves by at most about the difference.
        assert abs(result.fun - distinct.fun) <= 81 * difference + result.gap + distinct.gap + 1e-13

    def test_fine_grid_of_overlapping_components(self, method):
        random = np.random.default_rng(0)
        samples = random.choice([-2, 0, 3], 400) + random.standard_normal(400)
        A = np.exp(-(np.subtract.outer(samples, np.linspace(-5, 6, 2000)) ** 2) / 2)
        result = certified(formulas.log_utility(A), SIMPLEX, method=method)
        assert np.count_nonzero(result.x) < 30

    @pytest.mark.parametrize("store", [np.asarray, sparse.csr_array, sparse.csc_array])
    @pytest.mark.parametrize("rows", [1, 2, 7, 30])
    def test_more_columns_than_rows(self, method, rows, store):
        case = formulas.log_utility(store(nonnegative_matrix(rows, 1500, density=0.2)))
        result = certified(case, SIMPLEX, method=method)
        assert np.count_nonzero(result.x) <= rows

    @pytest.mark.parametrize("radius", [30, 1e3, 1e5])
    def test_slack_budget_gives_nonnegative_least_squares(self, method, radius):
        random = np.random.default_rng(0)
        A, b = random.standard_normal((60, 40)), random.standard_normal(60)
        result = certified(
            formulas.least_squares(A, b), scfw.NonnegativeL1Ball(radius), method=method
        )
        expected = optimize.nnls(A, b)[0]
        np.testing.assert_allclose(result.x, expected, rtol=0, atol=1e-8)
        np.testing.assert_array_equal(result.x == 0, expected == 0)

    @pytest.mark.parametrize(
        "region", [scfw.L1Ball(50), scfw.Box(-5, 5), scfw.LpBall(2, 9)], ids=repr
    )
    def test_interior_optimum_is_the_unconstrained_one(self, method, region):
        random = np.random.default_rng(1)
        A, b = random.standard_normal((50, 8)), random.standard_normal(50)
        result = certified(formulas.least_squares(A, b), region, method=method)
        np.testing.assert_allclose(result.x, np.linalg.lstsq(A, b, rcond=None)[0], atol=1e-8)

    @pytest.mark.parametrize("store", [np.asarray, sparse.csr_array])
    @pytest.mark.parametrize("constraint", [SIMPLEX, scfw.L1Ball(1)], ids=repr)
    def test_every_vertex_outside_the_domain(self, method, constraint, store):
        weights = np.random.default_rng(0).uniform(0.5, 5, 150)
        case = formulas.log_utility(store(np.eye(150)), weights)
        result = certified(case, constraint, method=method)
        np.testing.assert_allclose(result.x, weights / weights.sum(), rtol=1e-5)

    def test_bet_that_can_lose_more_than_its_stake(self, method):
        # Kelly's fraction for a gain of 3 or a loss of 2, at even odds, is 1/4 - 1/6.
        result = certified(
            formulas.log_utility(np.array([[1, 4], [1, -1]])), SIMPLEX, method=method
        )
        np.testing.assert_allclose(result.x, [11 / 12, 1 / 12], rtol=1e-7)


def star_field(side=24):
    """A lopsided blur as an FFT operator and as a matrix, and the counts seen through it."""
    profile = np.zeros(side)
    profile[[-2, -1, 0, 1, 2]] = 0.05, 0.15, 0.4, 0.3, 0.1
    spectrum = np.fft.rfft2(np.outer(profile, profile))

    def filter_by(factors):
        return lambda x: np.fft.irfft2(factors * np.fft.rfft2(x.reshape(side, side))).ravel()

    shape = (side**2, side**2)
    operator = LinearOperator(shape, filter_by(spectrum), filter_by(spectrum.conj()), dtype=float)
    circulant = np.column_stack([np.roll(profile, k) for k in range(side)])
    matrix, random = np.kron(circulant, circulant), np.random.default_rng(0)
    sky = random.uniform(50, 500, side**2) * (random.random(side**2) < 0.03)
    return operator, matrix, random.poisson(matrix @ sky + 0.1).astype(float)


@pytest.mark.parametrize("share_of_light", [0.5, 2.0], ids=["binding", "slack"])
@pytest.mark.parametrize("method", ["prox_newton", "auto"])
def test_blur_operator_gives_the_answer_of_its_matrix(method, share_of_light):
    operator, matrix, counts = star_field()
    explicit = formulas.poisson(matrix, counts, 0.1)
    ball = scfw.NonnegativeL1Ball(share_of_light * counts.sum())
    result = certified(formulas.poisson(operator, counts, 0.1), ball, method=method)
    expected = certified(explicit, ball, method="newton")
    assert_same_optimum(result, expected)
    gradient = explicit.gradient(expected.x)
    clearly_dark = gradient > gradient.min() + 0.01
    assert clearly_dark.mean() > 0.5
    assert not result.x[clearly_dark].any()


@pytest.mark.parametrize(
    ("identity", "support", "expected"),
    [(np.eye, 30, "newton"), (sparse.eye_array, 1100, "prox_newton")],
)
def test_auto_switches_when_the_support_grows(identity, support, expected):
    best = np.zeros(1500)
    best[:support] = np.random.default_rng(0).uniform(1, 2, support)
    # Shrinking every entry by 0.5 projects this target onto the ball.
    case = formulas.least_squares(identity(1500), np.where(best > 0, best + 0.5, 0.25))
    ball = scfw.L1Ball(best.sum())
    assert solve(case.objective, ball, max_iter=1).method == "newton"
    result = certified(case, ball)
    assert result.method == expected
    np.testing.assert_array_equal(result.x == 0, best == 0)
    assert np.sum((result.x - best) ** 2) / 2 <= result.gap + 1e-12


@pytest.mark.parametrize("method", ["fw", "lloo", "away", "pairwise", "newton", "prox_newton"])
def test_named_method_is_the_one_that_runs(method):
    objective = barrier_with_poor_columns()[0].objective
    assert solve(objective, SIMPLEX, method=method, max_iter=3).method == method


def test_auto_takes_its_cue_from_a_step_or_from_the_set():
    objective = OBJECTIVES["LeastSquares"].objective
    assert solve(objective, SIMPLEX, step="v1", max_iter=3).method == "fw"
    assert scfw.minimize(objective, scfw.Birkhoff()).method == "newton"


def assert_warm_starts_are_short(problems):
    """Each iteration of the Newton methods ends with one pass over the data."""
    previous, passes = certified(*problems[0]), []
    for case, constraint in problems[1:]:
        previous = certified(case, constraint, previous.x)
        assert_same_optimum(previous, certified(case, constraint))
        passes.append(previous.nit)
    assert max(passes) <= 2, passes


@pytest.mark.parametrize("shift", [1, 10])
def test_warm_start_on_a_rolling_window(shift):
    ratios = price_ratios(700, 400)
    windows = [ratios[start : start + 500] for start in range(0, 20 * shift, shift)]
    assert_warm_starts_are_short([(formulas.log_utility(A), SIMPLEX) for A in windows])


@pytest.mark.parametrize("store", [np.asarray, sparse.csr_array])
def test_warm_start_along_a_path_of_radii(store):
    random = np.random.default_rng(0)
    X = random.standard_normal((600, 200))
    case = formulas.logistic(store(X), X[:, :8].sum(axis=1) + random.logistic(size=600) > 0)
    assert_warm_starts_are_short([(case, scfw.L1Ball(r)) for r in np.geomspace(0.5, 10, 30)])


@pytest.mark.parametrize("method", ["auto", "newton", "prox_newton", "away", "pairwise"])
def test_start_at_the_solution_takes_no_step(method):
    case = formulas.log_utility(price_ratios(100, 150))
    assert (
        certified(case, SIMPLEX, certified(case, SIMPLEX, atol=1e-11, rtol=0).x, method=method).nit
        == 0
    )


@pytest.mark.parametrize(
    ("objective", "constraint", "method"),
    [
        *(
            (objective, constraint, method)
            for objective, constraint in [
                ("LogUtility", "Simplex"),
                ("Poisson", "NonnegativeL1Ball"),
                ("Logistic", "L1Ball"),
                ("LeastSquares", "Box"),
                ("DOptimal", "CappedSimplex"),
            ]
            for method in ("newton", "prox_newton", "away", "pairwise")
        ),
        ("KL", "Birkhoff", "auto"),
        ("InversePower", "LpBall-2", "auto"),
        ("LogDet", "L1Ball", "auto"),
        ("Tomography-kets", "Spectraplex", "auto"),
    ],
)
def test_zero_tolerance_ends_promptly_at_the_best_point(objective, constraint, method):
    case, region = OBJECTIVES[objective], SETS[constraint].constraint
    result = solve(case.objective, region, method=method, rtol=0, atol=0, trace=True)
    assert result.status in (scfw.Status.STALLED, scfw.Status.CONVERGED)
    assert result.success == (result.gap == 0)
    default_limit = 100_000 if method in ("away", "pairwise") else 10_000
    assert result.nit <= default_limit / 50
    assert_certified(result, case, region)
    assert result.gap <= 1e-11 * max(1, abs(result.fun))
    assert result.fun <= result.trace.fun.min() + 1e-13 * max(1, abs(result.fun))
