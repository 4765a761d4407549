"""Are Australian and Swiss motor claim counts Poisson, binomial or negative binomial?

The paper's Tables 3 and 4 come from the diagonal variant of J. The valid test rejects both portfolios.
"""

from xlspec.samples import load

TITLE = "Specification tests for the Katz family"
SOURCE = (
    "Fang (2018), Specification Tests for Families of Discrete Distributions with Applications to Insurance "
    "Claims Data, Journal of Data Science"
)
DATA = {name: load(name) for name in ("claims_australia", "claims_switzerland")}

AUSTRALIA, SWITZERLAND = DATA
_TABLES = {AUSTRALIA: "Table 3", SWITZERLAND: "Table 4"}
# The paper prints percentages. They stand here as fractions, as the functions return them.
_P_VALUES = {
    AUSTRALIA: {3: "0.503", 4: "0.199", 5: "0.0220"},
    SWITZERLAND: {3: "0.467", 4: "0.351", 5: "0.246", 6: "0.225", 7: "0.264", 8: "0.343", 9: "0.444"},
}
# Fitted policies with 0, 1, 2, ... claims, for each q or family.
_FITTED = {
    AUSTRALIA: {
        "negative_binomial": (565708, 68570, 5317, 335, 19, 1),
        3: (565824, 68384, 5374, 347, 20, 1),
        4: (565941, 68219, 5413, 355, 21, 1),
        5: (566064, 68053, 5447, 363, 22, 1),
        6: (566174, 67910, 5473, 369, 22, 1),
        7: (566257, 67803, 5492, 374, 23, 1),
        8: (566312, 67732, 5504, 377, 23, 1),
        9: (566345, 67692, 5510, 378, 24, 1),
    },
    SWITZERLAND: {
        "poisson": (102630, 15922, 1235, 64, 3, 0, 0),
        "negative_binomial": (103724, 13990, 1857, 245, 32, 4, 0),
        3: (103808, 13858, 1887, 259, 36, 5, 1),
        4: (103851, 13799, 1896, 263, 37, 5, 1),
        5: (103882, 13759, 1902, 266, 38, 5, 1),
        6: (103889, 13737, 1904, 268, 38, 5, 1),
        7: (103907, 13727, 1906, 269, 38, 5, 1),
        8: (103910, 13723, 1906, 269, 38, 5, 1),
        9: (103911, 13722, 1906, 269, 38, 5, 1),
    },
}
_LAST_DIGIT = "Differs by one in the last printed digit."
_P_REMARKS = {
    (AUSTRALIA, 5): _LAST_DIGIT,
    (SWITZERLAND, 3): "The printed 46.7 appears to be J itself, 0.468.",
    **{(SWITZERLAND, q): _LAST_DIGIT for q in (4, 7, 8, 9)},
}
_FITTED_REMARKS = {
    (AUSTRALIA, 8, 0): _LAST_DIGIT,
    (SWITZERLAND, "poisson", 4): _LAST_DIGIT,
    (SWITZERLAND, "negative_binomial", 6): _LAST_DIGIT,
    (SWITZERLAND, 6, 0): "A misprint for 103899: the other cells agree.",
}
_BELOW = "Printed as below 1%, which agrees."
_VALID = "The printed p-value is the diagonal variant's. The valid test rejects the Katz family."


def _p_value_figures(data):
    for q in range(3, 10):
        printed, remark = (
            (_P_VALUES[data][q], _P_REMARKS.get((data, q), "")) if q in _P_VALUES[data] else ("0.01", _BELOW)
        )
        yield (
            f"{_TABLES[data]}: p-value, q = {q}",
            printed,
            "KATZ_J",
            (data, q, "diagonal"),
            "p_value",
            "",
            remark,
        )
    for family in (key for key in _FITTED[data] if isinstance(key, str)):
        yield (
            f"{_TABLES[data]}: Pearson p-value, {family}",
            "0.01",
            "COUNT_FIT",
            (data, family),
            "p_value",
            "",
            _BELOW,
        )
    yield (
        f"{_TABLES[data]}: the valid test, q = 4",
        _P_VALUES[data][4],
        "KATZ_J",
        (data, 4),
        "bootstrap_p_value",
        "",
        _VALID,
    )


def _fitted_figures(data):
    for fit, policies in _FITTED[data].items():
        by_q = isinstance(fit, int)
        formula = ("KATZ_J", (data, fit, "diagonal")) if by_q else ("COUNT_FIT", (data, fit))
        for claims, printed in enumerate(policies):
            label = f"{_TABLES[data]}: fitted, {f'q = {fit}' if by_q else fit}, k = {claims}"
            yield (
                label,
                str(printed),
                *formula,
                ("fitted", claims + 2, 3),
                "",
                _FITTED_REMARKS.get((data, fit, claims), ""),
            )


FIGURES = [
    ("Australia: mean", "0.125", "KATZ_J", (AUSTRALIA,), "mean", "", ""),
    ("Australia: variance", "0.130", "KATZ_J", (AUSTRALIA,), "variance", "", ""),
    (
        "Australia: beta",
        "0.0385",
        "KATZ_J",
        (AUSTRALIA,),
        ("parameters", 3, 2),
        "",
        "The printed figure is 1 - 0.125/0.130, from the rounded moments.",
    ),
    *(figure for data in DATA for figure in _p_value_figures(data)),
    *(
        (
            f"Hypergeometric: slope at q = {q}",
            "0.08",
            "TEST_POWER",
            (f"KATZ_J({q}, plugin)", "hypergeometric(20, 15, 5)"),
            "slope",
            "",
            "The paper gives only the ratio of the slopes at q = 3 and 4, about 8%. Ours is 11.5%.",
        )
        for q in (3, 4)
    ),
    *(figure for data in DATA for figure in _fitted_figures(data)),
]


if __name__ == "__main__":
    import sys

    from examples.reproduce import show

    show(sys.modules[__name__])
