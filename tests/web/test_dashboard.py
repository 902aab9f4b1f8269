import csv
import os
import re
import shutil
from urllib.parse import quote

import pytest
from playwright.sync_api import expect, sync_playwright

from closebell.messages.topics import InputTopic
from tests.support.desk import message, security
from tests.web.conftest import HOLDINGS

CAPPED = "US-20-10/40"
SCRIPT = "<script>alert(1)</script><img src=x onerror=alert(1)>"
PAGES = [
    "",
    "indexes",
    f"indexes/{quote(CAPPED, safe='')}",
    "funds",
    "funds/growth",
    "companies?place=CN",
    "companies",
    "companies/AMD",
    "operations",
]
_OFFLINE = (
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
)

expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    """The Chromium that is named, or one on the PATH, or else Playwright's own."""
    names = (
        os.environ.get("CLOSEBELL_TEST_CHROMIUM"),
        "chromium-headless-shell",
        "chromium",
        "chromium-browser",
        "google-chrome",
    )
    program = next(filter(None, map(shutil.which, filter(None, names))), None)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=_OFFLINE)


@pytest.fixture(scope="module", autouse=True)
def follower(site):
    [follower] = site.start("follower")
    return follower


def is_fault(line):
    return line.type == "error" and not line.text.startswith("Failed to load resource")


@pytest.fixture
def page(browser):
    """A tab in which no script may fail or break the policy, and nothing loads from elsewhere."""
    faults = []
    with browser.new_context() as context:
        page = context.new_page()
        page.on("pageerror", faults.append)
        page.on("dialog", faults.append)
        page.on("console", lambda line: is_fault(line) and faults.append(line.text))
        page.on("request", lambda sent: "//127.0.0.1:" in sent.url or faults.append(sent.url))
        yield page
    assert not faults


def visit(page, url, route=""):
    page.goto(f"{url}/#/{route}")
    expect(page.locator("#connection")).to_have_text("Live")


def panel(page, title):
    return page.get_by_role("region", name=title, exact=True)


def confirm(page):
    page.get_by_role("button", name="Preview").click()
    page.get_by_role("dialog").get_by_role("button", name="Publish", exact=True).click()


def input_ends(site):
    return site.cluster.ends(site.cluster.partitions(*InputTopic))


def test_a_weight_moves_with_a_price_that_raises_no_alert(site, page):
    weight, alerts = site.get("indexes/US-20")["weights"]["AAPL"], site.get("alerts")
    visit(page, site.web.url, "indexes/US-20")
    weights = panel(page, "Group weights")
    row = weights.get_by_role("row").filter(has_text="Apple Inc.")
    expect(row).to_contain_text(f"{weight:.2%}")

    site.send(message("price", security="AAPL", price=125.674 * 1.04))

    moved = 1.04 * weight / (1 + 0.04 * weight)
    expect(row).to_contain_text(f"{moved:.2%}")
    expect(weights).to_contain_text("Live, last moved")
    expect(page.locator(".tile").first).to_contain_text(f"+{0.04 * weight:.2%} since 2022-12-28")
    assert site.get("alerts") == alerts
    with page.expect_download() as download:
        weights.get_by_role("button", name="CSV").click()
    first = next(csv.DictReader(download.value.path().read_text("utf-8-sig").splitlines()))
    assert (first["name"], float(first["weight"])) == ("Apple Inc.", pytest.approx(moved))

    page.get_by_label("As of").fill("2022-12-28")

    expect(row).to_contain_text(f"{weight:.2%}")
    expect(page.locator("#connection")).to_have_text("Past close")
    expect(page.locator("main")).not_to_contain_text("Live")
    page.get_by_role("button", name="Back to now").click()
    expect(weights).to_contain_text("Live, last moved")


def test_a_what_if_shows_that_a_typo_would_remove_a_company_and_publishes_nothing(site, page):
    visit(page, site.web.url, "operations")
    before = input_ends(site)
    page.get_by_label("Acquirer").fill("PEPP")
    page.get_by_label("Target").fill("KO")
    page.get_by_role("button", name="Preview").click()

    dialog = page.get_by_role("dialog")
    expect(dialog).to_contain_text("This removes The Coca-Cola Company")
    expect(dialog).to_contain_text('The nearest name is "PEP"')
    expect(panel(dialog, "Indexes and funds")).to_contain_text("Coca-Cola leaves, from")
    dialog.get_by_role("button", name="Cancel").click()

    expect(page.locator(".outcome")).to_have_text("Nothing is published until you confirm.")
    assert input_ends(site) == before
    assert site.get("exposures/KO")["event_flag"] is None


def test_companies_are_ranked_by_a_place_and_tables_sort(site, page):
    visit(page, site.web.url, "companies")
    first = panel(page, "Exposures").get_by_role("row").nth(1)
    page.get_by_label("Rank by exposure to").select_option("China")
    expect(first).to_contain_text(site.get("exposures", place="CN")[0]["name"])
    page.get_by_label("At least").fill("99")
    expect(panel(page, "Exposures")).to_contain_text("No company matches.")

    visit(page, site.web.url, "indexes/US-20")
    weights = panel(page, "Group weights")
    for name in ("Advanced Micro Devices", "Walmart", "Apple"):
        weights.get_by_role("button", name="Group", exact=True).click()
        expect(weights.get_by_role("row").nth(1)).to_contain_text(name)


def test_a_price_turns_an_index_red_and_the_close_rebalances_it_with_no_reload(site, page):
    visit(page, site.web.url)
    loads = []
    page.on("load", loads.append)
    row = panel(page, "Concentration limits").get_by_role("row").filter(has_text=CAPPED)
    expect(row).to_contain_text("Within limits")
    expect(row).to_contain_text(re.compile(r"Breaches if [\w &]+ rises \d+\.\d%"))

    site.send({"type": "price", "security": "MSFT", "price": 320})

    expect(row.get_by_text("Breached")).to_have_css("background-color", "rgb(191, 34, 40)")
    expect(row.get_by_role("meter").first).to_have_attribute("aria-valuetext", re.compile(r"11\."))
    expect(panel(page, "Alerts").get_by_role("listitem").first).to_contain_text("Microsoft 11.")
    expect(page).to_have_title(re.compile("1 breached"))
    row.get_by_role("link").click()
    expect(panel(page, "Rebalance that would cure it")).to_contain_text("Microsoft")

    day = site.get("status")["business_date"]
    site.send({"type": "close", "date": day})

    expect(panel(page, "Trades")).to_contain_text(f"Breach, effective {day}")
    expect(panel(page, "Trades").get_by_role("row").nth(1)).to_contain_text(
        re.compile(r"MSFT11\..*9\.00%")
    )
    expect(page.locator(".heading")).to_contain_text("Within limits")
    expect(panel(page, "Rebalance that would cure it")).to_have_count(0)
    assert not loads


def test_an_acquisition_from_the_form_flags_the_acquirer(site, page):
    visit(page, site.web.url, "operations")
    acquirer, ratio = page.get_by_label("Acquirer"), page.get_by_label("Ratio")
    acquirer.fill("NOBODY")
    ratio.fill("half")
    ratio.press("Enter")
    expect(ratio).to_have_accessible_description(re.compile('"half" is not a number'))
    expect(page.get_by_label("Target")).to_have_accessible_description("Target is missing. Add it.")

    page.get_by_label("Target").fill("NO ONE")
    ratio.fill("0.5")
    ratio.press("Enter")
    expect(acquirer).to_have_accessible_description(re.compile("known as"))
    expect(ratio).to_be_focused()
    assert site.get("dead-letters") == []

    acquirer.fill("PEP")
    page.get_by_label("Target").fill("KO")
    confirm(page)
    expect(page.locator(".outcome")).to_contain_text("Published")

    page.get_by_role("link", name="Companies").click()
    page.get_by_label("Search companies").press_sequentially("epsi")
    expect(panel(page, "Exposures").get_by_role("row")).to_have_count(2)
    page.get_by_role("link", name="PepsiCo").click()
    expect(page.locator(".callout")).to_contain_text("Event flag 1. A corporate event has changed")
    expect(panel(page, "From the filing to countries")).to_contain_text("KO")


def test_suspect_data_is_corrected_and_restated_from_the_page(site, page):
    day = site.get("status")["business_date"]
    site.send(message("price", security="RRC", price=100), message("close", date=day))
    visit(page, site.web.url, "operations")
    publish = page.get_by_role("dialog").get_by_role("button", name="Publish", exact=True)

    panel(page, "Suspect data").get_by_role("button", name="Correct the price to 24.497").click()
    expect(panel(page.get_by_role("dialog"), "Restatements")).to_contain_text("1 close changed")
    publish.click()
    expect(panel(page, "Pending corrections")).to_contain_text("Range Resources")
    suspect = panel(page, "Suspect data").get_by_role("listitem").filter(has_text="RRC")
    expect(suspect).to_contain_text("Put right")
    page.get_by_role("button", name="Restate now").click()
    publish.click()

    expect(panel(page, "Pending corrections")).to_have_count(0)
    expect(panel(page, "Restatements")).to_contain_text(f"the price of Range Resources on {day}")


def test_a_dated_merger_from_the_form_is_shown_as_waiting(site, page):
    visit(page, site.web.url, "operations")
    page.get_by_label("Event", exact=True).select_option("merger")
    page.get_by_label("Terms").fill("BAC 1\nJPM 4.5")
    page.get_by_label("Security", exact=True).fill("BANKS")
    page.get_by_role("textbox", name="Date optional", exact=True).fill("2023-06-01")
    site.send({"type": "financials", "company": "LATE", "period_end": "2023-09-30", "shares": 9})
    confirm(page)

    expect(panel(page, "Waiting")).to_contain_text("MergerBANKS")
    expect(panel(page, "Waiting")).to_contain_text("A close on or after 2023-09-30")


def test_a_fund_goes_from_a_dropped_file_to_its_cure(site, page):
    def drop(text):
        files = page.evaluate_handle(
            "text => { const d = new DataTransfer();"
            " d.items.add(new File([text], 'growth.csv')); return d }",
            text,
        )
        page.locator(".drop").dispatch_event("drop", {"dataTransfer": files})

    visit(page, site.web.url, "funds")
    before = input_ends(site)
    drop(HOLDINGS + "BAD,Bad Inc,many,10\n")
    expect(panel(page, "Refused")).to_contain_text("growth.csv, line 25")
    expect(page.get_by_role("button", name="Publish")).to_have_count(0)
    drop(HOLDINGS)
    expect(page.get_by_role("button", name="Publish and watch growth")).to_be_visible()
    expect(panel(page, "Cure")).to_contain_text("Giant WorksGIANT200")
    expect(panel(page, "Assumed or left out")).to_contain_text("no country")
    assert input_ends(site) == before

    page.get_by_role("button", name="Publish and watch growth").click()
    page.get_by_role("link", name="Open growth").click()
    expect(page.locator(".tile").first).to_contain_text("VerdictIn breach")
    expect(panel(page, "Cure")).to_contain_text("Giant WorksGIANT2002,000 USD")

    before, order = input_ends(site), panel(page, "Check an order")
    order.get_by_label("Side").select_option("Sell")
    order.get_by_label("Security").fill("giant w")
    for shares, answer in (("199", "In breach."), ("200", "Within limits.")):
        order.get_by_label("Shares").fill(shares)
        order.get_by_role("button", name="Check").click()
        expect(order).to_contain_text(f"{answer} After selling {shares} of Giant Works")
    assert input_ends(site) == before

    site.send(message("order", portfolio="growth", security="GIANT", quantity=-300))
    expect(page.locator(".tile").first).to_contain_text("VerdictComplies")
    expect(panel(page, "Cure")).to_have_count(0)
    expect(panel(page, "Register of breaches")).not_to_contain_text("Open")
    expect(order.get_by_label("Security")).to_have_value("giant w")


def test_a_company_named_script_is_shown_as_text(site, page):
    segments = [{"name": SCRIPT, "revenue": 1, "countries": ["JP"]}]
    site.send(
        {"type": "security", "security": SCRIPT, "name": SCRIPT, "shares": 1, "country": "US"},
        {"type": "segments", "company": SCRIPT, "period_end": "2021-12-31", "segments": segments},
        {"type": "price", "security": SCRIPT, "price": 1},
        {"type": "portfolio", "portfolio": SCRIPT, "name": SCRIPT, "holdings": {SCRIPT: 1}},
        {"type": "deletion", "security": f"{SCRIPT}?"},
    )
    name = quote(SCRIPT, safe="")

    for route in ("", "funds", f"funds/{name}", "operations", "companies"):
        visit(page, site.web.url, route)
        expect(
            page.locator(f'[data-key^="{route.partition("/")[0] or "limits"}/"]')
        ).to_contain_text(SCRIPT)
        expect(page.locator("main script, main img")).to_have_count(0)
    page.get_by_role("link", name=SCRIPT).click()

    expect(page.get_by_role("heading", level=1)).to_have_text(SCRIPT)
    expect(panel(page, "From the filing to countries")).to_contain_text(SCRIPT)
    expect(page.locator("main script, main img")).to_have_count(0)


@pytest.mark.parametrize("route", PAGES)
def test_every_page_fits_a_narrow_screen(site, page, route):
    page.set_viewport_size({"width": 360, "height": 700})
    page.emulate_media(color_scheme="dark")
    visit(page, site.web.url, route)

    expect(page.locator(".panel").first).to_be_visible()
    expect(page.locator("html")).to_have_js_property("scrollWidth", 360)
    expect(page.locator("body")).to_have_css("background-color", "rgb(14, 18, 23)")
    expect(page.locator("main")).not_to_contain_text(re.compile("NaN|undefined|null|false"))


def test_the_keyboard_reads_the_chart_picks_a_rebalance_and_downloads_its_trades(site, page):
    visit(page, site.web.url, PAGES[2])
    page.get_by_role("group", name="The level at each close").press("Home")
    expect(page.locator(".readout").first).to_have_text("2021-12-31 1,000.00 · Launch rebalance")

    older = site.get(f"rebalances/{CAPPED}")[4]
    panel(page, "Rebalances").get_by_role("row").nth(5).get_by_role("button").press("Enter")
    expect(panel(page, "Trades")).to_contain_text(f"turnover {older['turnover']:.2%}")
    with page.expect_download() as download:
        page.get_by_role("button", name="Download Trades as CSV").press("Enter")

    assert download.value.suggested_filename == f"trades-US-20-10-40-{older['date']}.csv"
    assert download.value.path().read_text("utf-8-sig").startswith("security,before,after,change")


def test_the_dashboard_asks_for_each_token_when_it_needs_it(site, page):
    read, publish = "a-token-for-reading", "a-token-for-publishing"
    [web] = site.start("web", read_token=read, publish_token=publish)
    page.goto(f"{web.url}/#/operations")
    page.get_by_label("Read token").fill("wrong")
    page.get_by_label("Read token").press("Enter")
    expect(page.get_by_text("That is not the read token.")).to_be_visible()
    page.get_by_label("Read token").fill(read)
    page.get_by_label("Read token").press("Enter")
    expect(page.locator("#connection")).to_have_text("Live")

    page.get_by_label("Event", exact=True).select_option("dividend")
    page.get_by_label("Amount").fill("0.23")
    page.get_by_label("Security", exact=True).fill("AAPL")
    confirm(page)
    page.get_by_label("Publish token").fill(publish)
    page.get_by_label("Publish token").press("Enter")

    expect(page.locator(".outcome")).to_contain_text("Published")
    assert "a-token-for" not in web.log.read_text()
    web.kill()


def test_the_dashboard_says_when_it_is_behind_or_cut_off_and_recovers(site, follower, page):
    visit(page, site.web.url)
    connection, banner = page.locator("#connection"), page.locator("#banner")

    expect(panel(page, "Concentration limits")).to_contain_text("Live, last moved")
    follower.process.terminate()
    follower.await_exit()
    expect(connection).to_have_text("Not live")
    expect(page.locator("main")).not_to_contain_text("Live")
    follower.start()

    site.engine.process.terminate()
    site.engine.await_exit()
    site.client.publish({"type": "price", "security": "AAPL", "price": 126})
    expect(banner).to_contain_text("The service is behind.")
    site.engine.start()

    expect(panel(page, "Concentration limits")).to_contain_text("Live, last moved")
    site.web.kill()
    expect(connection).to_have_text("Disconnected")
    expect(page.locator("main")).not_to_contain_text("Live")
    expect(banner).to_contain_text("What is shown is from")
    expect(panel(page, "Concentration limits")).to_contain_text(CAPPED)

    site.redis.kill()
    site.web.start()
    expect(connection).to_have_text("Redis down")

    site.redis.start()
    expect(connection).to_have_text("Live")
    expect(banner).to_be_empty()


def test_a_fund_under_a_regime_shows_before_any_close(site, page):
    names = [f"HELD{number}" for number in range(9)]
    site.send(
        *map(security, names),
        message("prices", prices=dict.fromkeys(names, 1)),
        message("portfolio", portfolio="LEGAL", holdings=dict.fromkeys(names, 1), regime="ucits"),
    )
    site.settle()

    page.goto(site.web.url)
    page.get_by_role("link", name="LEGAL").first.click()

    expect(page.get_by_role("heading", name="LEGAL")).to_be_visible()
    expect(panel(page, "Checks")).to_contain_text("11.11%10%Over")
    expect(page.get_by_text("Sell 1 of HELD0").first).to_be_visible()


def test_an_index_shows_its_currency_its_net_return_and_its_own_limits(site, page):
    limits = {"single": 0.125, "threshold": 0.045, "combined": 0.48}
    terms = {"limits": limits, "currency": "EUR", "base_net_return_level": 432.1}
    day = site.get("status")["business_date"]
    site.send(
        message("fx", rates={"EUR": 0.9}),
        message("index", index="OWN", method="capped", parent="US-20", **terms),
        message("close", date=day),
    )
    site.settle()

    assert site.get("indexes/OWN")["rule_limits"] == limits | {"buffer": 0.1}
    visit(page, site.web.url, "indexes/OWN")
    expect(page.locator(".tile").first).to_contain_text("EUR")
    expect(panel(page, "Limits")).to_contain_text("of 12.5%")
    expect(page.locator("main")).to_contain_text("432.10")
