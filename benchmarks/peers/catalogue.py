"""The rows of the peer table. Each is built on demand, because some are large."""

from collections.abc import Callable
from functools import partial

import d_optimal
import doubly_stochastic
import entropy
import graphical
import imaging
import lasso
import logistic
import low_rank
import mandate
import market
import mixture
import paths
import poisson
import portfolio
import problems
import risk_parity
import tomography
import wide_support
from case import Case, Target

CASES: dict[str, Callable[[], Case]] = {
    "portfolio/1000x800": lambda: portfolio.case(
        problems.portfolio(1000, 800), Target("passes", 15), ["L-BFGS-B", "Clarabel", "copt"]
    ),
    "portfolio/10000x5000": lambda: portfolio.case(
        problems.portfolio(10_000, 5000), Target("passes", 8), []
    ),
    "portfolio/nyse_o": lambda: portfolio.case(
        problems.load_relatives("nyse_o"),
        Target("speedup", 10, "SLSQP"),
        ["SLSQP", "L-BFGS-B", "Clarabel"],
    ),
    "portfolio/250x30": lambda: portfolio.window_case(problems.portfolio(250, 30)),
    "portfolio/nyse_o-window": lambda: portfolio.window_case(problems.load_relatives("nyse_o")),
    "mixture/mashr": lambda: mixture.case(*problems.load_mixture("mashr"), speedup=15),
    "mixture/20000x500": lambda: mixture.case(problems.location_mixture(), None, speedup=100),
    "mixture/transcripts": lambda: mixture.transcript_case(*problems.transcripts()),
    "mixture/transcripts-tied": lambda: mixture.transcript_case(
        *problems.transcripts(stray_rows=30_000)
    ),
    "poisson/a9a": lambda: poisson.regression_case(problems.load_poisson("a9a")),
    "logistic/a9a": lambda: logistic.case("a9a", inverse_penalty=0.01),
    "logistic/w8a": lambda: logistic.case("w8a", inverse_penalty=0.01),
    "stars/csr": lambda: poisson.star_case(problems.star_field()),
    "stars/fft": lambda: poisson.star_case(problems.star_field(as_operator=True)),
    "stars/convolution": lambda: poisson.convolution_case(
        problems.star_field(as_operator=True), 20
    ),
    "photograph/csr": lambda: poisson.photograph_case(problems.photograph()),
    "photograph/fft": lambda: poisson.photograph_case(problems.photograph(as_operator=True)),
    "photograph/convolution": lambda: poisson.convolution_case(problems.photograph(True), 5),
    "variation/camera-0.5": lambda: imaging.blur_case(problems.camera(256, 50), 0.5, speedup=10),
    "variation/camera-0.05": lambda: imaging.blur_case(problems.camera(256, 50), 0.05, speedup=5),
    "variation/emission": lambda: imaging.emission_case(128, 120, 1e6, speedup=3),
    "variation/camera-1024": lambda: imaging.blur_case(problems.camera(1024, 50), 0.5),
    "variation/stack": lambda: imaging.blur_case(problems.cells(), 0.5),
    "graphical/stocks500": lambda: graphical.case("stocks500", 0.3, radius=785.03, speedup=10),
    "graphical/tse": lambda: graphical.case("tse", 0.05, radius=218.545, speedup=3),
    **{
        f"glasso/{alpha}{'' if diagonal else '-free'}{'-radius' * by_radius}": partial(
            graphical.stocks_case, alpha, diagonal, by_radius
        )
        for alpha in graphical.RADII
        for diagonal in (True, False)
        for by_radius in (False, True)
    },
    "spectral/nearest-1200": lambda: low_rank.nearest_case(1200),
    "spectral/completion": lambda: low_rank.completion_case((610, 9724), 330),
    "d-optimal/1000x20": lambda: d_optimal.case(1000, 20, Target("speedup", 100)),
    "d-optimal/100000x50": lambda: d_optimal.case(100_000, 50, Target("certified")),
    "tomography/4-qubits": lambda: tomography.case(4),
    "tomography/6-qubits": lambda: tomography.case(6),
    "penalty/logit-a9a": lambda: lasso.logistic_case("a9a", intercept=False),
    "penalty/logit-a9a-intercept": lambda: lasso.logistic_case("a9a", intercept=True),
    "penalty/logit-w8a": lambda: lasso.logistic_case("w8a", intercept=False),
    "penalty/logit-w8a-intercept": lambda: lasso.logistic_case("w8a", intercept=True),
    "penalty/counts-a9a": lambda: lasso.poisson_case("a9a", intercept=False),
    "penalty/counts-a9a-intercept": lambda: lasso.poisson_case("a9a", intercept=True),
    "penalty/precision-stocks500": lambda: graphical.alpha_case("stocks500", 0.3, radius=785.03),
    "penalty/precision-tse": lambda: graphical.alpha_case("tse", 0.05, radius=218.545),
    "dense/ridge": lambda: wide_support.ridge_case(5000, 800, l2=1e-3),
    "dense/radius": lambda: wide_support.radius_case(5000, 2000, radius=100),
    "dense/nnls": lambda: wide_support.nonnegative_case(2000, 1000, share=0),
    "dense/nnls-planted": lambda: wide_support.nonnegative_case(2000, 1000, share=0.3),
    "dense/k-sparse": lambda: wide_support.k_sparse_case(1000, 100, 100),
    "path/200x20000": lambda: paths.case(
        (200, 20_000), 0.01, 1e-8, [Target("speedup", 4), Target("passes", 250)]
    ),
    "path/5000x2000": lambda: paths.case((5000, 2000), 0.005, 4e-6, [Target("speedup", 2, "glm")]),
    "sum/risk-parity-100": lambda: risk_parity.case(100, speedup=1),
    "sum/risk-parity-500": lambda: risk_parity.case(500, speedup=3),
    "sum/kelly-costs": lambda: mandate.costs_case(problems.load_relatives("stocks500")),
    "linear/sectors": lambda: mandate.sectors_case(problems.load_relatives("stocks500")),
    "linear/long-short": lambda: mandate.long_short_case(problems.load_relatives("stocks500")),
    "linear/entropy-1000": lambda: entropy.case(*problems.given_mean(1000)),
    "linear/entropy-20000": lambda: entropy.case(*problems.given_moments(20_000)),
    "linear/doubly-stochastic-100": lambda: doubly_stochastic.case(100),
    "linear/doubly-stochastic-200": lambda: doubly_stochastic.case(200),
    "linear/fisher-market": lambda: market.case(200, 100),
    "linear/simplex-as-polytope": lambda: portfolio.polytope_case(problems.portfolio(1000, 1000)),
}
