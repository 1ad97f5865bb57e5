"""Writes FpML. Unless told otherwise, the client buys EUR 1,000 from the bank at 1.10 on three dates."""

import json

import pytest

from app.errors import Refusal
from app.fpml.reader import import_fpml

FIXINGS = ["2027-02-16", "2027-03-16", "2027-04-16"]
PAID = "2027-04-20"  # all three, so that on the last fixing's day no cash has left the price


def tag(name, *children, **attributes):
    """A child that is a dict gives one element for each item."""
    parts = []
    for child in children:
        parts += [tag(*item) for item in child.items()] if isinstance(child, dict) else [str(child)]
    opening = " ".join([name, *(f'{key}="{value}"' for key, value in attributes.items())])
    return f"<{opening}>{''.join(parts)}</{name}>\n"


def stepped(name, first, *steps, currency=None, **attributes):
    rows = [tag("step", {"stepDate": day, "stepValue": value}) for day, value in steps]
    return tag(name, {"initialValue": first}, *rows, {"currency": currency} if currency else "", **attributes)


def beyond(name, condition, level, *more):
    """`level` is a number, or an id that starts with the kind of its element."""
    if isinstance(level, str):
        return tag(name, {"condition": condition}, tag(level.rstrip("12") + "Reference", href=level), *more)
    return tag(name, {"condition": condition}, stepped("level", level), *more)


def bound(condition, level="strike"):
    return beyond("lowerBound" if "Above" in condition else "upperBound", condition, level)


def leverage(condition, level="strike", ratio=2):
    return beyond("leverage", condition, level, stepped("ratio", ratio))


def cap(condition, rate):
    return tag("payoffCap", {"condition": condition}, stepped("rate", rate))


def to(receiver):
    payer = "bank" if receiver == "client" else "client"
    return tag("payerPartyReference", href=payer) + tag("receiverPartyReference", href=receiver)


def linear(*more, buyer="client", strike=(1.1,), id="strike"):
    seller = "bank" if buyer == "client" else "client"
    return tag(
        "linearPayoffRegion",
        tag("exchangedCurrency1", to(buyer), {"currency": "EUR"}),
        tag("exchangedCurrency2", to(seller), {"currency": "USD"}),
        stepped("strike", *strike, id=id),
        *more,
    )


def constant(*children):
    return tag("constantPayoffRegion", *children)


def digital(receiver, currency, amount):
    return tag("payoff", to(receiver), tag("payment", {"currency": currency, "amount": amount}))


def barrier(kind, style, scope, condition, level, *more, id="barrier"):
    terms = {"barrierType": kind, "style": style, "scope": scope, "condition": condition}
    return tag("barrier", terms, stepped("triggerRate", level), *more, id=id)


def accumulation(*children):
    return tag("accumulationRegion", *children)


ABOVE, BELOW = accumulation(bound("Above")), accumulation(bound("Below"))


def level_target(*regions, size=1, currency=None, style="Exact", **attributes):
    size = tag("amount", {"currency": currency, "amount": size}) if currency else {"intrinsicValue": size}
    return tag(
        "target", *(regions or [ABOVE]), tag("knockoutLevel", size, {"targetStyle": style}), **attributes
    )


def count_target(count, *regions, settles="true"):
    end = tag("knockoutCount", {"conditionalFixings": count, "settlementAtKnockout": settles})
    return tag("target", *(regions or [ABOVE]), end)


def listed(days):
    return "".join(tag("adjustedDate", day) for day in days)


SOURCE = {"rateSource": "Reuters", "rateSourcePage": "ECB37"}


def trade(*terms, target=None, notional=None, expiry=None, settlement=None, id="T1"):
    pair = {"currency1": "EUR", "currency2": "USD", "quoteBasis": "Currency2PerCurrency1"}
    product = tag(
        "fxTargetKnockoutForward",
        tag("quotedCurrencyPair", pair),
        notional or stepped("notionalAmount", 1000, currency="EUR"),
        target or level_target(),
        tag("expirySchedule", expiry or listed(FIXINGS), id=f"expiry{id}"),
        tag("settlementSchedule", settlement or listed([PAID] * 3), id=f"settlement{id}"),
        tag("fixingInformationSource", SOURCE),
        *(terms or [linear(leverage("Below"))]),
    )
    header = tag(
        "tradeHeader", tag("partyTradeIdentifier", tag("partyReference", href="bank"), {"tradeId": id})
    )
    return tag("trade", header, product)


def holding(*children):
    parties = [tag("party", {"partyId": name.upper() + "-LEI"}, id=name) for name in ("bank", "client")]
    view = "http://www.fpml.org/FpML-5/confirmation"
    return tag("dataDocument", *children, *parties, xmlns=view, fpmlVersion="5-12")


def document(*terms, **parts):
    return holding(trade(*terms, **parts))


def imported(text, **query):
    return json.loads(import_fpml(text if isinstance(text, bytes) else text.encode(), list(query.items())))


def booked(text, **query):
    (ticket,) = imported(text, **query)["trades"]
    return ticket["trade"]


def faults(text, **query):
    with pytest.raises(Refusal) as caught:
        imported(text, **query)
    assert caught.value.status == 422
    return caught.value.detail
