"""Units, as a table's reader needs them."""

from eigencal.core.units.conversion import (
    convert,
    is_arbitrary,
    is_convertible,
    is_known,
    is_same_unit,
    kind_of,
    parse_quantity,
    parse_unit,
    power_of_ten,
    radians_per,
    shift_decimal,
    volt_power,
)

__all__ = [
    "convert",
    "is_arbitrary",
    "is_convertible",
    "is_known",
    "is_same_unit",
    "kind_of",
    "parse_quantity",
    "parse_unit",
    "power_of_ten",
    "radians_per",
    "shift_decimal",
    "volt_power",
]
