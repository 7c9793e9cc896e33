"""The largest problems that are accepted. Each is checked before anything is allocated for it."""

from typing import NamedTuple

from eigencal.core.errors import InputError


class Limit(NamedTuple):
    most: int
    what: str
    way_out: str

    def check(self, count: int, name: str) -> int:
        if count > self.most:
            raise InputError(
                f"{name}: {count:,} is above the limit of {self.most:,} {self.what}. {self.way_out}"
            )
        return count


POINTS = Limit(10**7, "points", "Average neighbouring points, or split the record.")
VALUES = Limit(10**8, "values in one array", "Average neighbouring points, or split the record.")
PARAMETERS = Limit(2000, "sampled parameters", "Fix some, or fit the experiments in groups.")
KERNEL_TERMS = Limit(100, "terms in a kernel", "Write their sum as one Custom kernel.")

_TRANSPOSE = "Save one point to a row, with a column for the sweep and a few for the values."
COLUMNS = Limit(2**14, "columns", _TRANSPOSE)  # A spreadsheet's width.
UNFAMILIAR_COLUMNS = Limit(1000, "columns with no name that marks the signal", _TRANSPOSE)

_NEEDLESS = "No setting needs so many."
RUN_FILE = Limit(2**22, "characters in a run file", "Keep the measured values in data files.")
DIGITS = Limit(100, "digits in a number", _NEEDLESS)
KEY_PARTS = Limit(16, "parts of a dotted key", _NEEDLESS)
NESTING = Limit(16, "brackets within brackets", _NEEDLESS)

CHAINS = Limit(1000, "chains", "A few are enough to check convergence.")
ITERATIONS = Limit(10**10, "iterations of a chain", "Ask for fewer.")
DRAWS = Limit(10**8, "draws of all chains together", "Keep fewer draws, or run fewer chains.")
KEPT_VALUES = Limit(10**9, "kept values", DRAWS.way_out)
PREDICTION_DRAWS = Limit(10**7, "draws of a prediction", "Ask for fewer draws.")

# In bytes, of a data file or a run file, and of the arrays that one unpacks to.
LARGEST_FILE = 2**30

# Variances and their inverses must fit a double, also where a posterior is far narrower.
_SMALLEST_SIZE, _LARGEST_SIZE = 1e-140, 1e150


def require_usable_size(size: float, subject: str, largest: float = _LARGEST_SIZE) -> None:
    """Zero is exact, and so it passes."""
    if size and not _SMALLEST_SIZE <= size <= largest:
        raise InputError(
            f"{subject} {size:.1e}, which is too {'large' if size > 1 else 'small'} to compute "
            f"with. Use a unit that puts it between {_SMALLEST_SIZE:.0e} and {largest:.0e}."
        )
