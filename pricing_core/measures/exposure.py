"""The `exposure` report: what either side may come to owe, at each fixing to come."""

import math

import numpy as np

from pricing_core.engines import settled
from pricing_core.errors import Noted, Notice
from pricing_core.fd.engine import GridEngine
from pricing_core.measures.priced import Priced, Row, clipped
from pricing_core.methods import FiniteDifference

_COLUMNS = ("alive_probability", "epe", "ene", "pfe_95", "pfe_99")
_FROM_DEFAULT = "exposure comes from the default finite-difference scheme, whatever the method."
_AT_LIMIT = (
    "exposure reached the limit of its mesh before every bound was small beside its column; "
    "read each figure with its error estimate"
)


def exposure(priced: Priced) -> Noted[list[Row]]:
    """It needs the value in every state, which only the default scheme holds."""
    valuation, engine, method, notices = priced.valuation, priced.engine, priced.method, []
    booking, timeline = valuation.booking, valuation.booking.trade.timeline
    if not booking.is_alive:
        return [], ()
    if not (isinstance(engine, GridEngine) and isinstance(method, FiniteDifference) and method.grid is None):
        notices.append(Notice("reports_from_default_scheme", _FROM_DEFAULT))
        engine = GridEngine(valuation, settled(None, valuation))
    figures, bounds, converged = engine.exposure()
    if not converged:
        notices.append(Notice("vague_exposure", _AT_LIMIT))
    growth = 1.0 / valuation.market.domestic_discounts(booking.contract.times[booking.listed])
    rows: list[Row] = [
        {"time": timeline.fixings.item(at), "date": timeline.fixing_dates and timeline.fixing_dates[at]}
        for at in range(len(booking.fixed), len(timeline.fixings))
    ]
    for name, raw, own in zip(_COLUMNS, figures[booking.listed].T, bounds[booking.listed].T, strict=True):
        is_cash = name != "alive_probability"
        within, clips = clipped(name, raw, math.inf, valuation.scale) if is_cash else clipped(name, raw, 1.0)
        notices += clips
        columns = np.array((within, own + np.abs(within - raw))) * (growth if is_cash else 1.0)
        for row, (figure, bound) in zip(rows, columns.T.tolist(), strict=True):
            row |= {name: figure, f"{name}_error_estimate": bound}
    return rows, notices
