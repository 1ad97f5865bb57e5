import json
import re
import subprocess

import pytest
from playwright.sync_api import expect

from testkit.desk import KEY, environment, example

TOLERANCE = 1e-5 * 1.1 * 1_000_000
NO_CLIPBOARD = "delete Navigator.prototype.clipboard"


def settled(page):
    expect(page.locator("#price")).not_to_be_empty()
    expect(page.locator("[aria-busy]")).to_have_count(0)
    return page


def number(text):
    return float(re.search(r"-?[\d.]+", text.replace("\N{MINUS SIGN}", "-").replace(",", "")).group())


def price(page):
    return number(settled(page).inner_text("#price"))


def choose(page, words):
    page.select_option("#example", page.locator("#example option", has_text=words).inner_text())


def solve(page):
    page.click("#solve")
    expect(page.locator("#outcome")).to_contain_text("Zero-cost")


def pasted(command, **variables):
    done = subprocess.run(
        ["sh", "-c", command], capture_output=True, env=environment(**variables), timeout=60
    )
    return json.loads(done.stdout)


@pytest.fixture
def page(visit, server):
    return settled(visit(server.url, permissions=["clipboard-read", "clipboard-write"]))


def test_the_first_example_solves_by_keyboard_to_the_strike_of_solve_json(page, server):
    solution = server.client.post("/solve", json=example("solve")).json()["solution"]
    for _ in range(3):
        page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    expect(page.locator("#outcome")).to_contain_text("Zero-cost strike")
    assert float(page.input_value("#strike")) == pytest.approx(
        solution["value"], abs=0.05 * solution["error_estimate"]
    )
    assert abs(price(page)) <= TOLERANCE


def test_figures_are_those_of_the_api_in_desk_units(page, server):
    request = example("solve") | {"reports": ["summary", "fixings", "exposure"]}
    del request["solve"]
    answer = server.client.post("/price", json=request).json()
    summary, greeks = answer["reports"]["summary"], answer["greeks"]
    assert price(page) == pytest.approx(answer["price"], abs=TOLERANCE)
    assert 0 < number(page.inner_text("#bound")) <= 1.1 * TOLERANCE
    for label, value in {
        "Delta EUR": summary["delta_foreign"],
        "Gamma": greeks["gamma"]["value"] * 0.011,
        "Vega USD": summary["vega_per_point"],
        "Theta": summary["theta_next_day"],
        "Vanna": greeks["vanna"]["value"] / 100,
        "Volga": greeks["volga"]["value"] / 100**2,
        "Rho USD": summary["rho_domestic_per_bp"],
        "Rho EUR": summary["rho_foreign_per_bp"],
        "Knock-out probability": 100 * summary["knockout_probability"],
    }.items():
        shown = page.locator("dl div", has_text=label).locator("dd").first.inner_text()
        assert number(shown) == pytest.approx(value, rel=2e-3, abs=0.5), label

    page.focus("#cash-plot svg")
    page.keyboard.press("ArrowRight")
    readout = page.inner_text("#cash-plot p").partition(":")[2]
    assert number(readout) == pytest.approx(answer["reports"]["fixings"][0]["expected_cash"], abs=1)
    page.focus("#exposure-plot svg")
    page.keyboard.press("ArrowRight")
    readout = page.inner_text("#exposure-plot p").partition(":")[2]
    assert number(readout) == pytest.approx(answer["reports"]["exposure"][0]["epe"], rel=1e-3)
    expect(page.locator("#exposure-plot .line")).to_have_count(4)
    expect(page.locator("#knockout-plot .bar")).to_have_count(12)
    expect(page.locator("#smile-plot .dot")).to_have_count(12)
    assert len(page.locator("#smile-plot .line").first.get_attribute("points").split()) > 30


def test_model_risk_stands_beside_the_bound_and_a_mixing_can_be_chosen(page, server):
    request = example("solve") | {"solve": None, "greeks": [], "reports": ["model_risk"]}
    prices = [
        row["price"] for row in server.client.post("/price", json=request).json()["reports"]["model_risk"][1:]
    ]
    line = page.inner_text("#model-risk")
    assert number(line.partition(" by ")[2]) == pytest.approx(max(prices) - min(prices), abs=1)
    assert "times the error bound" in line
    page.select_option("#model", "stochastic_local_vol")
    expect(page.locator("#mixing")).to_have_accessible_description(re.compile("needs a mixing"))
    page.fill("#mixing", "0.5")
    assert price(page) == pytest.approx(prices[1], abs=1)
    expect(page.locator("#status")).to_contain_text("Stochastic local volatility")
    expect(page.locator("#mixing-plot .dot.series-0")).to_have_count(3)


def test_every_example_prices_and_plots_without_a_warning(page):
    for index in range(page.locator("#example option").count()):
        page.select_option("#example", index=index)
        assert price(page) != 0
        expect(page.locator("#warnings li")).to_have_count(0)
        expect(page.locator("#plots .line")).not_to_have_count(0)
        assert page.locator("#plots svg:empty").count() == 2 * (page.input_value("#surface") == "flat")
        assert "NaN" not in page.inner_html("#risk")


@pytest.mark.parametrize(
    ("words", "typed", "unknown"),
    [
        ("pivot", {}, "strike"),
        ("smile", {"strike": "1,07; 1.08; 1.09", "fixings": "3", "notional": "1m"}, "strike"),
        ("smile", {}, "knock_in"),
        ("smile", {}, "leverage"),
        ("regions", {}, "target"),
    ],
)
def test_a_solution_written_into_the_form_costs_nothing(page, words, typed, unknown):
    choose(page, words)
    for name, text in typed.items():
        page.fill(f"#{name}", text)
    assert abs(price(page)) > 100 * TOLERANCE
    page.select_option("#unknown", unknown)
    solve(page)
    assert abs(price(page)) <= TOLERANCE


def test_a_trade_with_no_solution_keeps_its_terms(page):
    choose(page, "TARN")
    page.click("#solve")
    expect(page.locator("#outcome")).to_contain_text("Not solved: no strike")
    assert page.input_value("#strike") == "1.10"


def test_an_old_answer_is_dimmed_and_a_late_one_is_dropped(page):
    before, held = price(page), []
    page.route("**/price", lambda route: held.append(route), times=1)
    with page.expect_request("**/price") as slow:
        page.fill("#strike", "1.01")
    assert slow.value.post_data_json["greeks"] == slow.value.post_data_json["reports"] == []
    assert page.locator(".answer").count() == page.locator(".answer[aria-busy]").count() > 0
    with page.expect_event("requestfailed"):
        page.fill("#strike", "1.09")
    assert price(page) < before


def test_an_edit_cancels_a_solve(page):
    page.route("**/solve", lambda route: None)
    with page.expect_request("**/solve"):
        page.click("#solve")
    with page.expect_event("requestfailed", lambda request: request.url.endswith("/solve")):
        page.fill("#spot", "1.11")
    assert (settled(page).input_value("#strike"), page.inner_text("#outcome")) == ("1.07", "")


def test_faults_stand_beside_their_fields_and_leave_no_figure(page):
    page.click("text=Past fixings and more")
    for label, text, message in [
        ("Strike", "1,085", "comma"),
        ("Fixings", "", "count"),
        ("USD rate, %", "400", "this form takes percent"),
        ("BF 25, row 3", "x", "not a number"),
        ("Past fixings: a date and a rate on each line", "1.08", "not a date and a number"),
        ("Any other fields of the request, as JSON", '{"metod": {}}', "Did you mean 'method'"),
        ("Any other fields of the request, as JSON", '{"market": {"spot": 2}}', "also set in the form"),
    ]:
        field = page.get_by_label(label, exact=True)
        old = field.input_value()
        field.fill(text)
        expect(field).to_have_accessible_description(re.compile(message))
        expect(settled(page).locator("[aria-invalid]")).to_have_count(1)
        assert page.inner_text("#price") == "No price"
        assert not re.search(r"\d", "".join(page.locator("dd, #plots svg").all_text_contents()))
        page.click("#status button")
        expect(field).to_be_focused()
        field.fill(old)
    assert price(page) < 0
    expect(page.locator("[aria-invalid]")).to_have_count(0)


def test_quotes_can_be_pasted_and_an_emptied_row_is_left_out(page):
    page.evaluate("navigator.clipboard.writeText('2Y\\t8.2\\t-0.6\\t0.3\\r\\n3Y\\tx\\t-0.6\\t0.3\\r\\n')")
    page.get_by_label("Tenor, row 5").press("ControlOrMeta+V")
    for column in ("Tenor", "ATM", "RR 25", "BF 25"):
        page.get_by_label(f"{column}, row 1").fill("")
    expect(settled(page).locator("[aria-invalid]")).to_have_accessible_name("ATM, row 6")
    page.get_by_label("ATM, row 6").fill("8.3")
    expect(settled(page).locator("#smile-plot p span")).to_have_text(["3M", "6M", "1Y", "2Y", "3Y"])


def test_deposit_rates_and_points_can_be_pasted_and_price_as_the_example_file(page, server):
    request = example("desk_market")
    deposits, forwards = request["market"]["domestic_rate"], request["market"]["forwards"]
    rows = zip(deposits["tenors"], deposits["deposit_rates"], forwards["points"], strict=True)
    block = "".join(f"{tenor}\t{100 * rate:.2f}\t\t{points}\r\n" for tenor, rate, points in rows)
    page.select_option("#rates", "curves")
    page.evaluate("(block) => navigator.clipboard.writeText(block)", block)
    page.get_by_label("Term, row 1").press("ControlOrMeta+V")
    faulty = page.locator("[aria-invalid]")
    expect(faulty).to_have_accessible_name("USD day count")
    page.select_option("#domestic_day_count", "ACT/360")
    expect(faulty).to_have_accessible_name("Point size")
    page.fill("#point_size", "0.0001")
    page.get_by_label("USD deposit, row 1").fill("")
    page.get_by_label("USD deposit, row 4").fill("425")
    expect(faulty).to_have_accessible_name("USD deposit, row 4")
    page.get_by_label("USD deposit, row 4").fill("4.25")
    page.click("text=Past fixings and more")
    for name, text in {"weekend": "0.2", "holiday": "0.5", "events": "2027-03-18\t3"}.items():
        page.fill(f"#{name}", text)
    assert price(page) == pytest.approx(server.client.post("/price", json=request).json()["price"], abs=1)


def test_warnings_are_shown_and_then_cleared(page):
    page.click("text=Past fixings and more")
    page.fill("#other", '{"method": {"grid": {"spot_nodes": 21, "accrual_nodes": 4, "time_steps": 12}}}')
    expect(page.locator("#status")).to_contain_text("Not converged")
    expect(page.locator("#warnings")).to_contain_text("tolerance")
    page.fill("#other", "")
    expect(settled(page).locator("#warnings li")).to_have_count(0)


def test_a_lost_server_leaves_no_price_until_it_is_tried_again(page):
    page.route("**/price", lambda route: route.abort(), times=1)
    page.fill("#spot", "1.11")
    expect(page.locator("#quote")).to_contain_text(re.compile("No price.*cannot be reached", re.DOTALL))
    page.click("#retry")
    assert price(page) < 0


def test_a_failed_report_empties_only_its_own_plots(page):
    def answer(route):
        if "spot_ladder" in route.request.post_data:
            return route.fulfill(
                status=504, json={"detail": [{"loc": [], "msg": "Too slow.", "type": "late"}]}
            )
        return route.fallback()

    page.route("**/price", answer)
    page.fill("#spot", "1.11")
    assert price(page) < 0
    expect(page.locator("#warnings")).to_contain_text("Too slow.")
    expect(page.locator("#plots svg:empty")).to_have_count(2)


def test_the_copied_command_gives_the_price_on_the_page(page):
    page.click("text=Past fixings and more")
    page.fill("#other", """{"id": "it's $HOME"}""")
    page.click("#copy")
    expect(page.locator("#outcome")).to_have_text("Copied.")
    answer = pasted(page.evaluate("navigator.clipboard.readText()"))
    assert answer["id"] == "it's $HOME"
    assert answer["price"] == pytest.approx(price(page), abs=TOLERANCE)


def test_a_key_is_asked_for_and_never_copied_even_without_a_clipboard(visit, locked_server):
    page = visit(locked_server.url, script=NO_CLIPBOARD)
    expect(page.locator("#key")).to_be_focused()
    page.keyboard.type("wrong\n")
    expect(page.locator("#key-fault")).to_contain_text("does not accept")
    page.fill("#key", KEY)
    page.keyboard.press("Enter")
    expect(page.locator("#key")).to_be_hidden()
    expect(page.locator("#solve")).to_be_focused()
    page.click("#copy")
    expect(page.locator("#curl")).to_be_focused()
    command = page.input_value("#curl")
    assert KEY not in command + page.url + page.content()
    assert pasted(command, TARN_API_KEY=KEY)["price"] == pytest.approx(price(page), abs=TOLERANCE)


@pytest.mark.parametrize("width", [320, 900])
def test_nothing_overflows_a_narrow_screen_and_the_price_stays_in_view(visit, server, width):
    page = settled(visit(server.url, width=width))
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    page.get_by_label("ATM, row 4").focus()
    expect(page.locator("#price")).to_be_in_viewport()


def test_try_it_out_in_the_docs_prices(visit, server):
    page = visit(f"{server.url}/docs")
    operation = page.locator(".opblock", has=page.locator('[data-path="/price"]'))
    operation.locator(".opblock-summary-control").click()
    operation.get_by_role("button", name="Try it out").click()
    operation.get_by_role("button", name="Execute").click()
    shown = json.loads(operation.locator(".live-responses-table .highlight-code code").inner_text())
    assert shown["price"] == server.client.post("/price", json=example("tarn")).json()["price"]
