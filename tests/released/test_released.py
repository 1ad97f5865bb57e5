"""Programs written against a release keep working: anything may be added, and nothing taken away.

Each VERSION.json here was written by `record.py` from that release. Never record one from later code.
"""

import copy
import json
from pathlib import Path

import pytest

from testkit.server import ROOT
from tests.released import checkout
from tests.released.answers import losses, recorded

RELEASES = {path.stem: json.loads(path.read_text()) for path in sorted(Path(__file__).parent.glob("*.json"))}
ANSWERS = [(version, key[8:]) for version in RELEASES for key in RELEASES[version] if key[:8] == "answer: "]
TODAY = checkout.Checkout(ROOT)
# Between its quotes a smile is the calibration's choice, which no bound covers. The price may move by
# the default tolerance (1e-5 x spot x notional), and a Greek by this share of itself.
SMILE_MARGINS = {"price_margin": 11.0, "greek_share": 0.005}


@pytest.fixture(scope="module")
def client():
    with TODAY.serving() as running:
        yield running


@pytest.fixture(params=RELEASES)
def release(request):
    return RELEASES[request.param]


def missing(old, new):
    """The entries of each of `old`'s lists that are not in `new`'s."""
    gone = {name: sorted(set(entries) - set(new.get(name, ()))) for name, entries in old.items()}
    return {name: entries for name, entries in gone.items() if entries or name not in new}


@pytest.mark.parametrize(("version", "name"), ANSWERS)
def test_an_answer_keeps_its_fields_and_figures(client, version, name):
    margins = SMILE_MARGINS if name.startswith("smile") else {}
    assert losses(RELEASES[version][f"answer: {name}"], checkout.answer(client, name), **margins) == []


def test_the_comparison_allows_additions_and_nothing_else():
    old = RELEASES["0.1.0"]["answer: target in pips"]

    def after(change):
        new = copy.deepcopy(old)
        change(new["body"])
        return losses(old, new)

    assert not after(lambda body: body.update(more=1, warnings=[{"code": "new"}, *body["warnings"]]))
    assert after(
        lambda body: body.update(price=body["price"] + 5 * body["error_estimate"], error_estimate=1e9)
    )
    assert after(lambda body: body["greeks"]["vega"].update(value=1.01 * body["greeks"]["vega"]["value"]))
    assert after(lambda body: body["state"].pop("count_left"))
    assert after(lambda body: body["warnings"].clear())
    assert after(lambda body: body.update(elapsed_ms="1"))


def test_requests_keep_their_fields_and_need_no_more(client, release):
    today = checkout.request_fields(client)
    for route, old in ((key[8:], value) for key, value in release.items() if key[:8] == "fields: "):
        assert set(old["fields"]) <= set(today[route]["fields"])
        added = set(today[route]["required"]) - set(old["required"])
        assert not [field for field in added if field.rpartition(".")[0] in ("", *old["fields"])]


def test_the_library_keeps_its_names_and_signatures(release):
    today = TODAY.library()
    assert missing(release["attributes"], today["attributes"]) == {}
    for name, old in release["signatures"].items():
        new = today["signatures"][name]
        assert not [each for each in new if each not in old and "default" not in new[each]], name
        for parameter, facts in old.items():
            if parameter != "engine_version":  # its default is the release
                assert facts.items() <= new[parameter].items(), (name, parameter)


def test_the_command_keeps_its_flags_and_exit_codes(client, release):
    assert missing(release["flags"], TODAY.flags()) == {}
    assert release["exit codes"].items() <= TODAY.exit_codes(client).items()


def test_the_service_keeps_its_settings_probes_and_metrics(client, release):
    assert missing(release["settings"], TODAY.settings()) == {}
    assert losses(release["probes"], checkout.probes(client)) == []
    assert missing(release["metrics"], checkout.metrics(client)) == {}


def test_the_warm_up_keeps_its_name(release):
    assert TODAY.warm_up() == release["warm-up"]


@pytest.mark.parametrize("version", [version for version in RELEASES if "workbook" in RELEASES[version]])
@pytest.mark.parametrize("stored", checkout.STORED_BOOKS, ids=lambda path: path.name)
def test_the_workbook_keeps_its_columns_and_prices(version, stored):
    old, new = RELEASES[version]["workbook"], TODAY.workbook(stored)
    for part in ("columns", "results' columns"):
        assert missing(old[part], new[part]) == {}
    assert losses(recorded(old["prices"]), new["prices"]) == []


@pytest.mark.parametrize("version", [version for version in RELEASES if "FpML reader" in RELEASES[version]])
def test_the_fpml_reader_keeps_its_name_and_its_trades(version):
    assert losses(recorded(RELEASES[version]["FpML reader"]), TODAY.fpml_reader()) == []
