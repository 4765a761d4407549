"""Minimum distance estimation of loss distributions: report lags and liability claims.

The liability claims are given as printed, by limited expected values rounded to whole units.
"""

from xlspec.samples import load

TITLE = "Minimum distance estimation of loss distributions"
SOURCE = (
    "Klugman and Parsa (1993), Minimum Distance Estimation of Loss Distributions, PCAS LXXX, "
    "as corrected in Keatinge's discussion"
)

# fmt: off
_LIMITS = [
    50, 100, 150, 200, 250, 300, 400, 500, 600, 700, 800, 900, 1000, 1500, 2000, 2500, 3000, 3500, 4000,
    4500, 4999, 5000, 6000, 7500, 9999, 10000, 12000, 15000, 20000, 25000, 35000, 50000, 75000, 100000,
    250000, 500000, 1000000, 100000000,
]
_LEVS = [
    48, 92, 133, 170, 203, 235, 291, 338, 379, 415, 448, 477, 504, 610, 686, 745, 792, 831, 864, 893, 919,
    920, 962, 1014, 1079, 1079, 1117, 1163, 1222, 1264, 1318, 1367, 1408, 1433, 1511, 1587, 1662, 1662,
]
# fmt: on
DATA = {
    "lags": load("report_lags"),
    "lag_limits": [[limit] for limit in range(6, 168, 6)],
    "burr_mle": [[0.4027404825], [34.22440081], [3.118113635]],
    "liability": [["limit", "lev"], *map(list, zip(_LIMITS, _LEVS, strict=True))],
    "liability_limits": [[limit] for limit in _LIMITS],
    "pareto_mle": [[1.4825948], [705.7850071]],
}

_FIT, _VALUE, _WEIGHTS = "SEVERITY_FIT", "SEVERITY_VALUE", "SEVERITY_WEIGHTS"
_TRUNCATED, _SIZE = "truncation_upper=168", "sample_size=6656"
_TAIL = f"{_TRUNCATED}; weights=tail"
_BURR, _PARETO = ("alpha", "lambda", "tau"), ("alpha", "lambda")
_ROUNDED = "The published fit used unrounded limited expected values, and only rounded ones are printed."


def _parameters(label, names, printed, arguments, options, remark=""):
    return [
        (f"{label}: {name}", figure, _FIT, arguments, ("parameters", row, 2), options, remark)
        for row, (name, figure) in enumerate(zip(names, printed.split(), strict=True), 2)
    ]


def _variances(label, names, printed, function, arguments, options, table="covariance", remark=""):
    return [
        (f"{label}: variance of {name}", figure, function, arguments, (table, row, row), options, remark)
        for row, (name, figure) in enumerate(zip(names, printed.split(), strict=True), 2)
    ]


def _unreported(label, estimate, half_width, family, options):
    arguments = ("lags", family, "unreported")
    return [
        (f"{label}: unreported", estimate, _VALUE, arguments, "estimate", options, ""),
        (f"{label}: plus or minus", half_width, _VALUE, arguments, "half_width", options, ""),
    ]


_BEST_FOR_LAGS = (_WEIGHTS, ("lag_limits", "burr", "burr_mle"))
_BEST_FOR_LEVS = (_WEIGHTS, ("liability_limits", "pareto", "pareto_mle"), f"functional=lev; {_SIZE}")
FIGURES = [
    *_parameters("Lags, likelihood", _BURR, "0.40274 34.224 3.1181", ("lags", "burr"), _TRUNCATED),
    *_variances("Lags, likelihood", _BURR, "0.017336 20.6558 0.10703", _FIT, ("lags", "burr"), _TRUNCATED),
    *_unreported("Lags, likelihood", "72", "57", "burr", _TRUNCATED),
    *_parameters("Lags, tail rule", _BURR, "0.48800 36.989 2.9495", ("lags", "burr", "cdf"), _TAIL),
    *_variances("Lags, tail rule", _BURR, "0.055717 60.474 0.22450", _FIT, ("lags", "burr", "cdf"), _TAIL),
    (
        "Lags, tail rule: the 1993 variance of alpha",
        "0.081077",
        _FIT,
        ("lags", "burr", "cdf"),
        ("covariance", 2, 2),
        _TAIL,
        "The 1993 covariance has a term in the residuals that the discussion removes. xlspec follows "
        "the discussion.",
    ),
    *_unreported("Lags, tail rule", "59", "61", "burr", f"{_TAIL}; method=cdf"),
    *_parameters(
        "Lags, minimum chi-square",
        _BURR,
        "0.36995 33.702 2.8685",
        ("lags", "burr", "minimum_chi_square"),
        _TRUNCATED,
    ),
    *_unreported("Lags, minimum chi-square", "102", "89", "burr", f"{_TRUNCATED}; method=minimum_chi_square"),
    *_parameters(
        "Lags, iterated diagonal weights",
        _BURR,
        "0.40253 34.205 3.1270",
        ("lags", "burr", "iterated"),
        f"{_TRUNCATED}; weights=best",
    ),
    *(
        (f"Lags, best weight at {6 * row - 6}", printed, *_BEST_FOR_LAGS, ("weights", row, 2), _TRUNCATED, "")
        for row, printed in ((2, "2195"), (11, "13.6"), (28, "94.5"))
    ),
    *_variances(
        "Lags, best weights",
        _BURR,
        "0.017336 20.6564 0.10704",
        *_BEST_FOR_LAGS,
        f"{_TRUNCATED}; sample_size=463",
    ),
    *_parameters("Lags, Weibull", ("theta", "tau"), "67.3 1.71", ("lags", "weibull"), _TRUNCATED),
    *_unreported("Lags, Weibull", "4", "3", "weibull", _TRUNCATED),
    *_parameters(
        "Liability, unit weights", _PARETO, "1.3388 590.33", ("liability", "pareto"), _SIZE, _ROUNDED
    ),
    *_variances(
        "Liability, unit weights",
        _PARETO,
        "0.036691 34880",
        _FIT,
        ("liability", "pareto"),
        _SIZE,
        remark=_ROUNDED,
    ),
    *_variances(
        "Liability at the MLE, unit weights", _PARETO, "0.023518 20579", *_BEST_FOR_LEVS, "unit_covariance"
    ),
    *_variances(
        "Liability at the MLE, efficient weights",
        _PARETO,
        "0.0020356 1083.6",
        *_BEST_FOR_LEVS,
        "best_covariance",
    ),
    *_variances("Liability at the MLE, best diagonal weights", _PARETO, "0.0020356 1083.7", *_BEST_FOR_LEVS),
    (
        "Liability, mixed exponential: components",
        "5",
        _FIT,
        ("liability", "mixed_exponential"),
        "component_count",
        _SIZE,
        "",
    ),
    *_parameters(
        "Liability, mixed exponential",
        [f"mean {i}" for i in range(1, 6)],
        "394 1405 4446 18513 356076",
        ("liability", "mixed_exponential"),
        _SIZE,
        f"{_ROUNDED} The means are sensitive to that, and the curve is not.",
    ),
]


if __name__ == "__main__":
    import sys

    from examples.reproduce import show

    show(sys.modules[__name__])
