"""The one grammar for a number that comes as text: in the API, in a workbook and on the page.

In 1,085 and 1.085 the mark may be for decimals or for thousands. Each reader settles that from what it knows.
"""

import re
from decimal import Decimal

RATIOS, AMOUNTS = ("%", "bp"), ("k", "m")
_POWERS = {"": 0, "%": -2, "bp": -4, "k": 3, "m": 6}
_UNIT = re.compile(r"\s*(%|bp|k|m)(?:(?<=p)s)?$")
_SPACES = re.compile(r"(?<=\d)[\s'\u2019_](?=\d{3}(?!\d))")
_STYLES = {
    decimal: re.compile(
        rf"[+-]?((\d+[{decimal}]?\d*|[{decimal}]\d+)(e[+-]?\d{{1,4}})?"
        rf"|[1-9]\d{{0,2}}([{thousands}]\d{{3}})+([{decimal}]\d*)?)"
    )
    for decimal, thousands in (".,", ",.")
}
_LONGEST = 64


def readings(text: str) -> tuple[dict[str, float], str]:
    """The value under each decimal mark that fits, and its unit: one of RATIOS or AMOUNTS, or empty."""
    if len(text) > _LONGEST:
        return {}, ""
    digits, unit = text.strip().lower().replace("\u2212", "-"), ""
    if digits.startswith("(") and digits.endswith(")"):  # an accountant's minus
        digits = "-" + digits[1:-1]
    if found := _UNIT.search(digits):
        digits, unit = digits[: found.start()], found[1]
    digits, values = _SPACES.sub("", digits), {}
    for mark, style in _STYLES.items():
        if style.fullmatch(digits):
            plain = digits.replace("," if mark == "." else ".", "").replace(",", ".")
            values[mark] = float(Decimal(plain).scaleb(_POWERS[unit]))  # so that 4.1% is the float 0.041
    return values, unit
