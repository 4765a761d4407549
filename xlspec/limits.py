"""Sizes beyond which input is refused at once. Each lies well above real use."""

MAX_UNPACKED_BYTES = 1_000_000_000
MAX_CELLS = 20_000_000
MAX_PERIODS = 600
MAX_CLAIM_COUNT = 100_000
MAX_REPLICATES = 1_000_000
