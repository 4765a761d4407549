"""The xlspec command."""

import click


@click.group()
@click.version_option(package_name="xlspec")
def main() -> None:
    """Does this model fit the data? Specification tests for actuaries."""
