"""The choice between the two models. The figures are those of the author's notebooks, not of the print."""

from xlspec.samples import load

TITLE = "Log-normal or over-dispersed Poisson?"
SOURCE = (
    "Harnau (2018), Log-Normal or Over-Dispersed Poisson?, Risks 6(3) 70; figures as printed in the "
    "notebooks of his apc package"
)
DATA = {name: load(name) for name in ("verrall_nielsen_jessen", "taylor_ashe", "barnett_zehnwirth")}

_OUTPUTS = {"statistic": "R", "lognormal_p_value": "log-normal p", "odp_p_value": "ODP p"}
_PRINTED = [
    ("Verrall-Nielsen-Jessen", "verrall_nielsen_jessen", "", ("113.19", "0.0011", None)),
    ("Taylor-Ashe", "taylor_ashe", "", ("73.51", None, "0.7340")),
    ("Taylor-Ashe, extended", "taylor_ashe", "predictor=APC", ("81.54", "0.0012", "0.9238")),
    ("Barnett-Zehnwirth", "barnett_zehnwirth", "", ("87.54", "0.10", "0.01")),
    ("Barnett-Zehnwirth, extended", "barnett_zehnwirth", "predictor=APC", ("114.40", "0.02", "0.14")),
]
FIGURES = [
    (f"{name}: {label}", figure, "CL_MODEL_CHOICE", (data,), output, options, "")
    for name, data, options, figures in _PRINTED
    for (output, label), figure in zip(_OUTPUTS.items(), figures, strict=True)
    if figure
]


if __name__ == "__main__":
    import sys

    from examples.reproduce import show

    show(sys.modules[__name__])
