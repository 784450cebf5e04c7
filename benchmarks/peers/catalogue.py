"""The rows of the peer table. Each is built on demand, because some are large."""

from collections.abc import Callable

import d_optimal
import graphical
import logistic
import mixture
import poisson
import portfolio
import problems
import tomography
from case import Case, Target

CASES: dict[str, Callable[[], Case]] = {
    "portfolio/1000x800": lambda: portfolio.case(
        problems.portfolio(1000, 800), Target("passes", 15), ["L-BFGS-B", "Clarabel", "copt"]
    ),
    "portfolio/10000x5000": lambda: portfolio.case(
        problems.portfolio(10_000, 5000), Target("passes", 8), []
    ),
    "portfolio/nyse_o": lambda: portfolio.case(
        problems.load_relatives("nyse_o"), Target("speedup", 5), ["SLSQP", "L-BFGS-B", "Clarabel"]
    ),
    "mixture/mashr": lambda: mixture.case(*problems.load_mixture("mashr"), speedup=15),
    "mixture/20000x500": lambda: mixture.case(problems.location_mixture(), None, speedup=100),
    "poisson/a9a": lambda: poisson.regression_case(problems.load_poisson("a9a")),
    "logistic/a9a": lambda: logistic.case("a9a", inverse_penalty=0.01),
    "logistic/w8a": lambda: logistic.case("w8a", inverse_penalty=0.01),
    "stars/csr": lambda: poisson.star_case(problems.star_field()),
    "stars/fft": lambda: poisson.star_case(problems.star_field(as_operator=True)),
    "photograph/csr": lambda: poisson.photograph_case(problems.photograph()),
    "photograph/fft": lambda: poisson.photograph_case(problems.photograph(as_operator=True)),
    "graphical/stocks500": lambda: graphical.case("stocks500", 0.3, radius=785.03, speedup=10),
    "graphical/tse": lambda: graphical.case("tse", 0.05, radius=218.545, speedup=3),
    "d-optimal/1000x20": lambda: d_optimal.case(1000, 20, Target("speedup", 100)),
    "d-optimal/100000x50": lambda: d_optimal.case(100_000, 50, Target("certified")),
    "tomography/4-qubits": lambda: tomography.case(4),
    "tomography/6-qubits": lambda: tomography.case(6),
}
