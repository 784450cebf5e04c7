"""The rows of the peer table, by the reader's job. Each is built on demand, as some are large."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import d_optimal
import doubly_stochastic
import entropy
import graphical
import imaging
import lasso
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
from problems import camera, load_relatives, photograph, star_field


class Row(NamedTuple):
    label: str  # as the manual and its charts show it
    make: Callable[[], Case]


PORTFOLIOS = {
    "portfolio/1000x800": Row(
        "Kelly portfolio, 1,000 periods × 800 assets",
        lambda: portfolio.case(
            problems.portfolio(1000, 800), Target("passes", 15), ["L-BFGS-B", "Clarabel", "copt"]
        ),
    ),
    "portfolio/10000x5000": Row(
        "Kelly portfolio, 10,000 periods × 5,000 assets",
        lambda: portfolio.case(problems.portfolio(10_000, 5000), Target("passes", 8), []),
    ),
    "portfolio/250x30": Row(
        "Kelly portfolio, 250 periods × 30 assets",
        lambda: portfolio.window_case(problems.portfolio(250, 30)),
    ),
    "portfolio/nyse_o": Row(
        "Kelly portfolio, 36 NYSE stocks over 22 years",
        lambda: portfolio.case(
            load_relatives("nyse_o"),
            Target("speedup", 10, "SLSQP"),
            ["SLSQP", "L-BFGS-B", "Clarabel"],
        ),
    ),
    "portfolio/nyse_o-window": Row(
        "Kelly portfolio, 30 NYSE stocks over one year",
        lambda: portfolio.window_case(load_relatives("nyse_o")),
    ),
    "linear/simplex-as-polytope": Row(
        "Kelly portfolio over a Polytope, 1,000 × 1,000",
        lambda: portfolio.polytope_case(problems.portfolio(1000, 1000)),
    ),
    "linear/sectors": Row(
        "Kelly with position and sector caps, 500 stocks",
        lambda: mandate.sectors_case(load_relatives("stocks500")),
    ),
    "linear/long-short": Row(
        "Long-short portfolio with limits, 500 stocks",
        lambda: mandate.long_short_case(load_relatives("stocks500")),
    ),
    "sum/kelly-costs": Row(
        "Kelly with risk and trading costs, 500 stocks",
        lambda: mandate.costs_case(load_relatives("stocks500")),
    ),
    "sum/risk-parity-100": Row("Risk parity, 100 stocks", partial(risk_parity.case, 100, 1)),
    "sum/risk-parity-500": Row("Risk parity, 500 stocks", partial(risk_parity.case, 500, 3)),
}
MIXTURES = {
    "mixture/mashr": Row(
        "Mixture weights, gene expression (mashr)",
        lambda: mixture.case(*problems.load_mixture("mashr"), speedup=15),
    ),
    "mixture/20000x500": Row(
        "Mixture weights, 20,000 draws × 500 components",
        lambda: mixture.case(problems.location_mixture(), None, speedup=100),
    ),
    "mixture/transcripts": Row(
        "Abundances of 150,000 transcripts, in small groups",
        lambda: mixture.transcript_case(*problems.transcripts()),
    ),
    "mixture/transcripts-tied": Row(
        "Abundances of 150,000 transcripts, groups linked",
        lambda: mixture.transcript_case(*problems.transcripts(stray_rows=30_000)),
    ),
}
IMAGING = {
    "variation/camera-0.5": Row(
        "Deblurring with total variation, 256²",
        lambda: imaging.blur_case(camera(256, 50), 0.5, speedup=10),
    ),
    "variation/camera-0.05": Row(
        "Deblurring with sharper total variation, 256²",
        lambda: imaging.blur_case(camera(256, 50), 0.05, speedup=5),
    ),
    "variation/camera-1024": Row(
        "Deblurring with total variation, 1,024²", lambda: imaging.blur_case(camera(1024, 50), 0.5)
    ),
    "variation/stack": Row(
        "Deblurring with total variation, 128 × 128 × 64",
        lambda: imaging.blur_case(problems.cells(), 0.5),
    ),
    "variation/emission": Row(
        "Emission tomography with total variation, 128²",
        lambda: imaging.emission_case(128, 120, 1e6, speedup=3),
    ),
    "stars/convolution": Row(
        "Deblurring stars, 128², by Convolution",
        lambda: poisson.convolution_case(star_field(as_operator=True), 20),
    ),
    "stars/csr": Row(
        "Deblurring stars, 128², by a sparse matrix", lambda: poisson.star_case(star_field())
    ),
    "stars/fft": Row(
        "Deblurring stars, 128², by your own FFT",
        lambda: poisson.star_case(star_field(as_operator=True)),
    ),
    "photograph/convolution": Row(
        "Deblurring a photograph, 128², by Convolution",
        lambda: poisson.convolution_case(photograph(as_operator=True), 5),
    ),
    "photograph/csr": Row(
        "Deblurring a photograph, 128², by a sparse matrix",
        lambda: poisson.photograph_case(photograph()),
    ),
    "photograph/fft": Row(
        "Deblurring a photograph, 128², by your own FFT",
        lambda: poisson.photograph_case(photograph(as_operator=True)),
    ),
}
REGRESSION = {
    **{
        f"penalty/{kind}-{data}{'-intercept' * intercept}": Row(
            f"{model} lasso, {data} data{', with an intercept' * intercept}",
            partial(case, data, intercept),
        )
        for kind, model, case, data in (
            ("logit", "Logistic", lasso.logistic_case, "a9a"),
            ("logit", "Logistic", lasso.logistic_case, "w8a"),
            ("counts", "Poisson", lasso.poisson_case, "a9a"),
        )
        for intercept in (False, True)
    },
    "poisson/a9a": Row(
        "Poisson regression with a linear link, a9a data",
        lambda: poisson.regression_case(problems.load_poisson("a9a")),
    ),
    "path/200x20000": Row(
        "Logistic lasso path, 200 × 20,000",
        lambda: paths.case(
            (200, 20_000), 0.01, 1e-8, [Target("speedup", 4), Target("passes", 250)]
        ),
    ),
    "path/5000x2000": Row(
        "Logistic lasso path, 5,000 × 2,000",
        lambda: paths.case((5000, 2000), 0.005, 4e-6, [Target("speedup", 2, "glm")]),
    ),
    "dense/ridge": Row(
        "Ridge logistic regression, 5,000 × 800",
        lambda: wide_support.ridge_case(5000, 800, l2=1e-3),
    ),
    "dense/radius": Row(
        "Logistic regression in an ℓ1 ball, 5,000 × 2,000",
        lambda: wide_support.radius_case(5000, 2000, radius=100),
    ),
    "dense/nnls": Row(
        "Non-negative least squares, 2,000 × 1,000, 10% non-zero",
        lambda: wide_support.nonnegative_case(2000, 1000, share=0),
    ),
    "dense/nnls-planted": Row(
        "Non-negative least squares, 2,000 × 1,000, 55% non-zero",
        lambda: wide_support.nonnegative_case(2000, 1000, share=0.3),
    ),
    "dense/k-sparse": Row(
        "Least squares in a box and an ℓ1 ball, 1,000 × 1,000",
        lambda: wide_support.k_sparse_case(1000, 100, 100),
    ),
}
GRAPHS = {
    "glasso/tse": Row(
        "Graphical lasso, 88 stocks, α 0.05", lambda: graphical.small_case("tse", 0.05, 218.545)
    ),
    **{
        f"glasso/{alpha}{'-free' * free}{'-radius' * by_radius}": Row(
            f"Graphical lasso, 500 stocks, α {alpha}"
            f"{', free diagonal' * free}{', by radius' * by_radius}",
            partial(graphical.case, "stocks500", alpha, not free, radius if by_radius else None),
        )
        for alpha, radii in graphical.RADII.items()
        for free, radius in ((False, radii[1]), (True, radii[0]))
        for by_radius in (False, True)
    },
}
DESIGN = {
    "d-optimal/1000x20": Row(
        "D-optimal design, 1,000 candidates × 20",
        lambda: d_optimal.case(1000, 20, Target("speedup", 100)),
    ),
    "d-optimal/100000x50": Row(
        "D-optimal design, 100,000 candidates × 50",
        lambda: d_optimal.case(100_000, 50, Target("certified")),
    ),
}
TOMOGRAPHY = {
    f"tomography/{qubits}-qubits": Row(
        f"Quantum state tomography, {qubits} qubits", partial(tomography.case, qubits)
    )
    for qubits in (4, 6)
}
OTHER = {
    "linear/entropy-1000": Row(
        "Maximum entropy, 1,000 points, given the mean",
        lambda: entropy.case(*problems.given_mean(1000)),
    ),
    "linear/entropy-20000": Row(
        "Maximum entropy, 20,000 points, given 10 moments",
        lambda: entropy.case(*problems.given_moments(20_000)),
    ),
    **{
        f"linear/doubly-stochastic-{order}": Row(
            f"Nearest doubly stochastic matrix, {order}²", partial(doubly_stochastic.case, order)
        )
        for order in (100, 200)
    },
    "linear/fisher-market": Row(
        "Market equilibrium, 200 buyers × 100 goods", lambda: market.case(200, 100)
    ),
    "spectral/nearest-1200": Row(
        "Nearest density matrix, 1,200², of rank 3", lambda: low_rank.nearest_case(1200)
    ),
    "spectral/completion": Row(
        "Matrix completion", lambda: low_rank.completion_case((610, 9724), 330)
    ),
}

JOBS = {
    "Portfolios": PORTFOLIOS,
    "Mixtures": MIXTURES,
    "Imaging": IMAGING,
    "Regression": REGRESSION,
    "Graphs": GRAPHS,
    "Design": DESIGN,
    "Tomography": TOMOGRAPHY,
    "Other": OTHER,
}
ROWS = {name: row for rows in JOBS.values() for name, row in rows.items()}
