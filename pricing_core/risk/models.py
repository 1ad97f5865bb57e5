"""What a response says of its model, and of the others that it could have used."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from pricing_core.errors import InputError, Notice
from pricing_core.kernels.arrays import Floats
from pricing_core.market.model import Model
from pricing_core.market.resolved import ResolvedMarket
from pricing_core.market.volatility.atm import QuotedAtm
from pricing_core.market.volatility.calibrated import SmileSurface
from pricing_core.market.volatility.local import LocalSurface
from pricing_core.market.volatility.surface import TimeValues
from pricing_core.problem import Engine
from pricing_core.results import Estimate, Result
from pricing_core.valuation import Valuation

_MIXINGS = (0.5, 1.0)


class Models(NamedTuple):
    """What reports need beyond the engine at hand."""

    asked: Model
    price_under: Callable[[Model], Result]
    time_values: TimeValues | None  # the model's vanillas, if they are not the local volatility's
    engine_for: Callable[[Valuation], Engine]  # by the method at hand
    ladder: Callable[[Floats], list[tuple[Estimate, Estimate, Estimate]]]


def describe_model(model: Model | None, market: ResolvedMarket) -> dict[str, Any]:
    """The type, and the values used."""
    surface = market.surface
    implied = "local_vol" if isinstance(surface, SmileSurface | LocalSurface) else "black_scholes"
    described: dict[str, Any] = {"type": (model and model.type) or implied}
    if isinstance(surface, SmileSurface | QuotedAtm):
        described["smile_dynamics"] = surface.dynamics
    if variance := market.variance:
        described |= {"mixing": variance.mixing, "heston": variance.process.heston._asdict()}
    return described


def model_risk(models: Models, notices: list[Notice]) -> list[dict[str, Any]]:
    """The price under each model. All of them give the at-the-money options the same prices."""
    plain = replace(models.asked, mixing=None, heston=None)
    others = [replace(plain, type="black_scholes"), replace(plain, type="local_vol")]
    others += [replace(models.asked, type="stochastic_local_vol", mixing=mixing) for mixing in _MIXINGS]
    rows = []
    for model in others:
        try:
            result = models.price_under(model)
        except InputError as error:
            message = f"model_risk also prices under {model.type}, but {error.message}"
            raise InputError(error.loc, message, error.code) from None
        for notice in result.warnings:
            if notice.code in ("not_converged", "leverage_limited", "heston_at_limit"):
                row = model.type if model.mixing is None else f"mixing {model.mixing}"
                notices.append(Notice("model_risk_row", f"In model_risk, under {row}: {notice.message}"))
        figures = {"price": result.price, "error_estimate": result.error_estimate}
        rows.append({"model": model.type, "mixing": model.mixing, **figures})
    return rows
