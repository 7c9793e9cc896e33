"""Options that several commands take."""

import click

seed_option = click.option(
    "--seed", type=click.IntRange(min=0), default=0, show_default=True, help="Fixes the draws."
)
report_option = click.option(
    "--report/--no-report", default=True, show_default=True, help="Whether to draw report.html."
)
strict_option = click.option(
    "--strict", is_flag=True, help='Exit with 4, in place of 0, unless the verdict is "good".'
)
