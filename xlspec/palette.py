"""The colours of a split's parts, in the templates, the ribbon and the report."""

from collections.abc import Iterable

# Paul Tol's "light" scheme: distinct under colour blindness, and pale enough to carry black figures.
PART_COLOURS = ("77AADD", "EE8866", "EEDD88", "44BB99", "FFAABB", "99DDFF", "AAAA00", "DDDDDD")
PART_COLOUR_NAMES = ("blue", "orange", "yellow", "mint", "pink", "cyan", "olive", "grey")


def part_colours(parts: Iterable[str]) -> dict[str, str]:
    """A fill for each part. Parts that are named after these colours keep them."""
    names = sorted(set(parts), key=lambda name: (len(name), name))
    own = dict(zip(PART_COLOUR_NAMES, PART_COLOURS, strict=True))
    if all(name in own for name in names):
        return {name: own[name] for name in names}
    return {name: PART_COLOURS[k % len(PART_COLOURS)] for k, name in enumerate(names)}
