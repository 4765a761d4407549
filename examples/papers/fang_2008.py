"""Which law does the Poisson rate of UK motor policies follow? The paper uses the plugin variant of J."""

from xlspec.samples import load

TITLE = "Specification tests for mixing distributions"
SOURCE = "Fang (2008), Semi-parametric specification tests for mixing distributions"
UK = "claims_uk_1968"
DATA = {UK: load(UK)}

_NO_VARIANT = "No variant gives the printed values. They fall from q = 4 to 5, which J cannot."
_MOMENT_FIT = "The printed column is close to the moment fit, though the text says maximum likelihood."
_PEARSON = "Not reproduced by either fit. Pooled to expect five, the cells leave 2 df, not 4."
_UNIFORM = "The printed slopes for a uniform rate at q = 3 and 4 disagree with exact calculation."
_LAST_DIGIT = "Differs by one in the last printed digit."
_BY_MOMENTS = ("COUNT_FIT", (UK, "negative_binomial"))

# Table 1: slopes against the standard gamma at q = 2, 3 and 4. A chi-square rate is a gamma of scale 2.
_SLOPES = {
    "negative_binomial(0.5, 2)": ("0.0625", "0.0625", "0.07129"),
    "negative_binomial(2.5, 2)": ("0.10417", "0.10417", "0.12126"),
    "beta(1, 2, 1)": ("0.0217", "0.04209", "0.05331"),
    "uniform(0, 1)": ("0.02894", "0.05679", "0.07436"),
    "lognormal(0, 0.5)": ("0.03054", "0.05104", "0.05829"),
}
# Tables 2 to 6: rejection rates at 5%, with q = 3 and 100 policies.
_RATES = {
    2: ("negative_binomial(1, 1)", "0.046"),
    3: ("negative_binomial(0.5, 2)", "0.512"),
    4: ("beta(1, 2, 1)", "0.263"),
    5: ("uniform(0, 1)", "0.471"),
    6: ("lognormal(0, 0.5)", "0.472"),
}

FIGURES = [
    *(
        (f"UK, gamma: J({q})", printed, "MIXING_J", (UK, q, "gamma", "plugin"), "statistic", "", _NO_VARIANT)
        for q, printed in ((3, "3.7130"), (4, "11.3074"), (5, "10.2359"))
    ),
    (
        "UK, shifted gamma: J, printed as J(5)",
        "0.021",
        "MIXING_J",
        (UK, 4, "shifted_gamma", "plugin"),
        "statistic",
        "",
        "",
    ),
    (
        "UK, shifted gamma: p-value",
        "0.9941",
        "MIXING_J",
        (UK, 4, "shifted_gamma", "plugin"),
        "p_value",
        "",
        "The printed J is that of q = 4, which has 1 df. The printed p-value is not reproduced.",
    ),
    *(
        (
            f"Table 7: fitted Poisson, k = {k}",
            printed,
            "COUNT_FIT",
            (UK, "poisson"),
            ("fitted", k + 2, 3),
            "",
            "" if k else _LAST_DIGIT,
        )
        for k, printed in enumerate(("369246", "48644", "3204", "141", "5"))
    ),
    ("Table 7: Poisson chi-square", "543.0", "COUNT_FIT", (UK, "poisson"), "statistic", "", ""),
    ("Table 7: Poisson df", "2", "COUNT_FIT", (UK, "poisson"), "df", "", ""),
    *(
        (
            f"Table 7: fitted negative binomial, k = {k}",
            printed,
            *_BY_MOMENTS,
            ("fitted", k + 2, 3),
            "method=moments",
            _MOMENT_FIT if k in (1, 2, 4) else "",
        )
        for k, printed in enumerate(("370460", "46411", "4045", "301", "21", "1"))
    ),
    ("Table 7: shape", "2.5598", *_BY_MOMENTS, ("parameters", 3, 2), "method=moments", _MOMENT_FIT),
    ("Table 7: scale", "0.0514", *_BY_MOMENTS, ("parameters", 4, 2), "method=moments", _MOMENT_FIT),
    ("Table 7: negative binomial chi-square", "6.9", *_BY_MOMENTS, "statistic", "method=moments", _PEARSON),
    ("Table 7: negative binomial p-value", "0.14", *_BY_MOMENTS, "p_value", "method=moments", _PEARSON),
    *(
        (
            f"Table 1: slope, {truth}, q = {q}",
            printed,
            "TEST_POWER",
            (f"MIXING_J({q}, standard_gamma, plugin)", truth),
            "slope",
            "",
            _UNIFORM if "uniform" in truth and q > 2 else "",
        )
        for truth, slopes in _SLOPES.items()
        for q, printed in enumerate(slopes, 2)
    ),
    *(
        (
            f"Table {table}: rejection rate, {truth}",
            printed,
            "TEST_POWER",
            ("MIXING_J(3, standard_gamma, plugin)", truth, 100),
            "rate",
            "",
            "Both are simulated, and agree within simulation error.",
        )
        for table, (truth, printed) in _RATES.items()
    ),
]


if __name__ == "__main__":
    import sys

    from examples.reproduce import show

    show(sys.modules[__name__])
