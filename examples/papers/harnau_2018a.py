"""The three applications of the paper's section 5."""

from xlspec.samples import load

TITLE = "Misspecification tests for chain-ladder models"
SOURCE = (
    "Harnau (2018), Misspecification Tests for Log-Normal and Over-Dispersed Poisson Chain-Ladder Models, "
    "Risks 6(2) 25"
)
DATA = {name: load(name) for name in ("verrall_nielsen_jessen", "taylor_ashe", "barnett_zehnwirth")}

_LABELS = {
    "statistic": "Bartlett statistic",
    "p_value": "Bartlett p",
    "ratio_p_value": "variance ratio p, two-sided",
    "ratio_lower_p_value": "variance ratio p, one-sided",
    "f_statistic": "F",
    "f_p_value": "F p",
    "pooled_dispersion": "pooled dispersion",
    "residual_df": "df of the whole",
}


def _split(section, data, rule, model, options="", **printed):
    name = f"{section}, {'extended, ' if options else ''}{rule}"
    return [
        (f"{name}: {_LABELS[output]}", figure, "BARTLETT_SPLIT", (data, rule, model), output, options, "")
        for output, figure in printed.items()
    ]


_FOURWAY = ("taylor_ashe", "fourway 5, 5, 5", "odp")
_BZ, _APC = "barnett_zehnwirth", "predictor=APC"
FIGURES = [
    *_split(
        "5.1",
        "verrall_nielsen_jessen",
        "accident 5",
        "lognormal",
        p_value="0.09",
        ratio_p_value="0.12",
        ratio_lower_p_value="0.06",
        f_p_value="0.91",
    ),
    *_split(
        "5.2",
        *_FOURWAY,
        residual_df="36",
        pooled_dispersion="68038",
        p_value="0.08",
        f_statistic="0.46",
        f_p_value="0.93",
    ),
    *(
        (
            f"5.2, fourway 5, 5, 5: dispersion of part {part}",
            figure,
            "BARTLETT_SPLIT",
            _FOURWAY,
            ("parts", part + 1, 5),
            "",
            "",
        )
        for part, figure in ((2, "168293"), (4, "17592"))
    ),
    *_split(
        "5.2",
        "taylor_ashe",
        "accident 5",
        "odp",
        statistic="2.89",
        p_value="0.09",
        f_statistic="0.63",
        f_p_value="0.64",
    ),
    *_split(
        "5.2",
        "taylor_ashe",
        "calendar 4, 7",
        "odp",
        statistic="1.27",
        p_value="0.53",
        f_statistic="1.84",
        f_p_value="0.11",
    ),
    *_split("5.3", _BZ, "calendar 5, 8", "lognormal", p_value="0.05", f_statistic="11.20", f_p_value="0.00"),
    *_split("5.3", _BZ, "calendar 5, 8", "lognormal", _APC, p_value="0.36", f_p_value="0.41"),
    *_split("5.3", _BZ, "accident 5", "lognormal", _APC, p_value="0.017", f_p_value="0.004"),
    *_split("5.3", _BZ, "fourway 6, 5, 5", "lognormal", _APC, p_value="0.03", f_p_value="0.05"),
    ("5.3, no calendar effect: F p", "0.00", "CL_DEVIANCE", (_BZ, "lognormal"), "p_value", "", ""),
    (
        "5.3, no calendar effect within calendar 5, 8: F p",
        "0.92",
        "CL_DEVIANCE",
        (_BZ, "lognormal"),
        "p_value",
        "split=calendar 5, 8",
        "",
    ),
]


if __name__ == "__main__":
    import sys

    from examples.reproduce import show

    show(sys.modules[__name__])
