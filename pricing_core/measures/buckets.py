"""The `vega_buckets` and `rho_buckets` reports: the price's derivative by each quoted number."""

from collections.abc import Iterable

from pricing_core.errors import InputError, Noted
from pricing_core.market.checks import is_list
from pricing_core.market.quotes import Market
from pricing_core.market.volatility_quotes import LocalVolatility, StrikeSurface
from pricing_core.measures.priced import Priced, Row
from pricing_core.measures.slopes import Slope

MAX_BUCKETS = 2000


def vega_buckets(priced: Priced) -> Noted[list[Row]]:
    """Per 1.00 of each quoted volatility."""
    return _rows(priced, priced.slopes.vegas()), ()


def rho_buckets(priced: Priced) -> Noted[list[Row]]:
    """Per 1.00 of each quoted rate, discount factor and forward."""
    return _rows(priced, priced.slopes.rhos()), ()


def _rows(priced: Priced, slopes: Iterable[Slope]) -> list[Row]:
    return [
        {**factor.label, "value": priced.signed(slope.value), "error_estimate": slope.error_estimate}
        for factor, slope in slopes
    ]


def check_bucket_count(market: Market) -> None:
    """Before the market is so much as read. The limits on other forms than grids keep them within this."""
    quote = getattr(market, "volatility", None)
    rows = quote.vols if isinstance(quote, LocalVolatility | StrikeSurface) and is_list(quote.vols) else ()
    if (count := sum(len(row) for row in rows if is_list(row))) > MAX_BUCKETS:
        message = (
            f"vega_buckets would reprice {count} nodes, and the limit is {MAX_BUCKETS}: "
            "send a surface with fewer nodes, or leave this report out"
        )
        raise InputError(("reports",), message, "limit")
