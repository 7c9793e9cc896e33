"""Options that several commands take."""

from collections.abc import Callable
from typing import Any

import click

from eigencal.cli.protocol import Protocol
from eigencal.quantum.analyses.base import SHAPES
from eigencal.quantum.analyses.table import PROTOCOLS

seed_option = click.option(
    "--seed", type=click.IntRange(min=0), default=0, show_default=True, help="Fixes the draws."
)
report_option = click.option(
    "--report/--no-report", default=True, show_default=True, help="Whether to draw report.html."
)
strict_option = click.option(
    "--strict", is_flag=True, help='Exit with 4, in place of 0, unless the verdict is "good".'
)
_OF_DATA_FILES = [
    click.option(
        "--protocol",
        type=Protocol(),
        help=f"What a data file records: {', '.join(PROTOCOLS)}, or your own MODULE:NAME.",
    ),
    click.option(
        "--shape",
        type=click.Choice(list(SHAPES), case_sensitive=False),
        help="Of the decay. By default, all are averaged.",
    ),
    click.option("--unit", help="Of the sweep, if the file does not say, such as GHz or '4 ns'."),
    click.option("--time-unit", help="Of the delays, if the file does not say: ns, us, ms or s."),
    click.option(
        "--calibration-points", type=click.IntRange(min=0), help="Rows at the end to leave out."
    ),
    click.option("--columns", help="The sweep, then the signal: names or positions, with commas."),
    click.option("--qubit", help="Which one, if the file holds several."),
    click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark, if in doubt."),
    click.option("--shots", type=click.IntRange(min=1), help="Behind each population or count."),
    click.option(
        "--transition", type=click.IntRange(0, 1), help="0 for 0-1 (the default), 1 for 1-2."
    ),
    click.option("--drive", help='The frequency of the Ramsey pulses, such as "4.9 GHz".'),
    click.option(
        "--artificial-detuning",
        "detunings",
        help='What the second Ramsey pulse\'s phase adds to the fringe, such as "1 MHz".',
    ),
]


def data_options(command: Callable[..., None]) -> Callable[..., Any]:
    """Each is None unless it is stated."""
    for option in reversed(_OF_DATA_FILES):
        command = option(command)
    return command
