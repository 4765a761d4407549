"""The colours of a split's parts, in the templates, the ribbon and the report."""

# Paul Tol's "light" scheme: distinct under colour blindness, and pale enough to carry black figures.
PART_COLOURS = ("77AADD", "EE8866", "EEDD88", "44BB99", "FFAABB", "99DDFF", "AAAA00", "DDDDDD")
PART_COLOUR_NAMES = ("blue", "orange", "yellow", "mint", "pink", "cyan", "olive", "grey")
