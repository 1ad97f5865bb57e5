"""The `model_risk` report: the price under each model. All give the at-the-money options the same prices."""

from dataclasses import replace

from pricing_core.errors import InputError, Noted, Notice
from pricing_core.market.model import Model
from pricing_core.measures.priced import Priced, Row

_MIXINGS = (0.5, 1.0)
_PASSED_ON = ("not_converged", "leverage_limited", "heston_at_limit")


def model_risk(priced: Priced) -> Noted[list[Row]]:
    """Each model has its own default tolerance."""
    asked = priced.valuation.model or Model()
    plain = replace(asked, mixing=None, heston=None)
    models = [replace(plain, type="black_scholes"), replace(plain, type="local_vol")]
    models += [replace(asked, type="stochastic_local_vol", mixing=mixing) for mixing in _MIXINGS]
    rows, notices = [], []
    for model in models:
        try:
            other = Priced(priced.valuation.under(model), priced.asked_method)
        except InputError as error:
            message = f"model_risk also prices under {model.type}, but {error.message}"
            raise InputError(error.loc, message, error.code) from None
        name, price = model.type if model.mixing is None else f"mixing {model.mixing}", other.engine.price
        for notice in (*other.valuation.market.notices, *other.engine.notices):
            if notice.code in _PASSED_ON:
                notices.append(Notice("model_risk_row", f"In model_risk, under {name}: {notice.message}"))
        figures = {"price": priced.signed(price.value), "error_estimate": price.error_estimate}
        rows.append({"model": model.type, "mixing": model.mixing, **figures})
    return rows, notices
