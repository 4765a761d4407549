"""How often the numbers alone show a triangle's basis, and that it is transposed. On the CAS triangles."""

from collections import Counter

from tests import cas
from xlspec.errors import InputError
from xlspec.inputs.grid import Grid
from xlspec.inputs.triangle import read_triangle
from xlspec.inputs.triangle.basis import evident_basis


def when_transposed(amounts, basis):
    try:
        notes = read_triangle(Grid.of(amounts.T), basis).notes
    except InputError:
        return "refused"
    return "warning" if "develop down" in " ".join(notes) else "unnoticed"


def main():
    print(
        "| Amounts | Triangles | Basis: right | asks | wrong "
        "| Transposed, with no labels: refused | warning | unnoticed |"
    )
    print("|---" * 8 + "|")
    for kind in ("paid", "incurred"):
        for basis in ("cumulative", "incremental"):
            triangles = list(cas.in_form(kind, basis, large=True))
            decided = Counter(map(evident_basis, triangles))
            turned = Counter(when_transposed(amounts, basis) for amounts in triangles)
            wrong = len(triangles) - decided[basis] - decided[None]
            counts = [len(triangles), decided[basis], decided[None], wrong]
            counts += [turned[outcome] for outcome in ("refused", "warning", "unnoticed")]
            print(f"| {kind.capitalize()}, {basis} | {' | '.join(map(str, counts))} |")


if __name__ == "__main__":
    main()
