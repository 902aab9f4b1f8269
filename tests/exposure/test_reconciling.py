"""A filing's lines must add up to its total. The right values are model-labelled."""

import json
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from closebell.methodology.exposure.areas import M49, codes_in
from tests.exposure.filings import exposure_of, filing, lines, treatments
from tests.support.desk import Desk, security
from tests.support.real_data import real_data

CASES = {
    case["company"]: case
    for path in sorted(Path(__file__).with_name("cases").glob("*.jsonl"))
    for case in map(json.loads, path.read_text(encoding="utf-8").splitlines())
}


def doubt(outputs):
    return " ".join(each["text"] for each in outputs.of("announcement", kind="doubtful_filing"))


@pytest.mark.parametrize(
    ("case", "shares", "announced"),
    [
        ("two-tables", {"US": 0.855}, 'only without "Non-US"'),
        ("regional-elims", {"US": 0.183, "DE": 0.274}, 'only without "Asia", "Europe"'),
        ("sum-label", {"US": 0.996}, ""),
        ("nested-foreign", {"US": 0.512, "IE": 0.0035}, ""),
        ("nonUS-80", {"US": 0.2}, ""),
        ("US-80", {"US": 0.8}, ""),
        ("DE-CN-76", {"US": 0.24, "DE": 0.4}, ""),
        ("complete-part", {"US": 0.69}, "only 42% of the revenue has a place"),
        ("lone", {"US": 0, "GB": 0, "CA": 0}, ""),
        ("with-gap", {"US": 0.6, "CA": 0.1}, ""),
        ("no-total", {"US": 0, "CA": 0.25}, ""),
        ("statement", {"JP": 0.4}, ""),
        ("states", {"US": 1}, ""),
        ("usabroad", {"CA": 0.01}, '"United States and abroad" (99% of revenue) names no split'),
        *((case, {"US": 0.6}, "") for case in ("r0", "r1", "r4", "r5")),
        ("r2", {"US": 0.6, "ZA": 0.4}, ""),
        ("r6", {"US": 1}, ""),
        ("r7", {"US": 1}, ""),
    ],
)
def test_a_filing_comes_out_as_it_was_meant(case, shares, announced):
    outputs = Desk(shadow=False).send(CASES[case])
    countries = outputs.one("exposure")["countries"]

    assert {code: countries.get(code, 0) for code in shares} == pytest.approx(shares, abs=1e-3)
    assert announced in doubt(outputs)
    assert bool(doubt(outputs)) == bool(announced)


def test_western_europe_as_a_label_is_the_business_sense(desk):
    derived = desk.send(CASES["weur"]).one("exposure")["derived_from"]

    assert {derived[code] for code in ("GB", "IE", "IT", "ES", "PT", "GR", "SE")} == {
        "Western Europe"
    }
    assert derived["PL"] == "Rest of the World"


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (CASES["plain"], "150% of the total of 10,000"),
        (CASES["millions"], "the units seem to differ"),
        (filing({"US": 60, "Japan": 43.1}, total_revenue=100), "103% of the total"),
        (filing({"US": 90, "Japan": 60, "Eliminations": -20}, total_revenue=100), "150%"),
        # Without Brazil they would add up, but no other line can hold it.
        (filing({"US": 60, "Europe": 40, "Brazil": 20}, total_revenue=100), "120%"),
        (
            filing(business_lines=[{"name": "A", "revenue": 9, "segments": lines({"US": 20})}]),
            '"A"',
        ),
        (
            filing(business_lines=[{"name": "A", "segments": lines({"US": 20})}], total_revenue=9),
            "222%",
        ),
    ],
)
def test_lines_that_cannot_be_those_of_their_total_are_rejected(desk, bad, cause):
    assert cause in desk.reject(bad)


@pytest.mark.parametrize("eliminations", [-50, 50])
def test_filed_eliminations_explain_an_excess_with_either_sign(desk, eliminations):
    outputs = desk.send(
        filing({"US": 90, "Japan": 60, "Eliminations": eliminations}, total_revenue=100)
    )

    assert outputs.one("exposure")["countries"] == {"US": 0.6, "JP": 0.4}
    assert not doubt(outputs)


def test_a_total_row_that_the_lines_exceed_may_be_a_subtotal(desk):
    outputs = desk.send(filing({"US": 50, "Canada": 10, "Total": 60, "Japan": 40}))

    assert outputs.one("exposure", revenue=100)["countries"]["US"] == 0.5
    assert "167% of its largest total" in doubt(outputs)


@pytest.mark.parametrize(
    ("revenues", "home_share", "is_implied"),
    [
        ({"Europe": 97}, 0, False),
        ({"Europe": 96}, 0.04, True),
        ({"US": 60, "Japan": 37}, 60 / 97, False),
        ({"US": 60, "Japan": 30}, 0.6, True),
        ({"US": 60, "Europe": 15}, 0.8, False),
        ({"US": 60, "Europe": 14}, 0.6, True),
        ({"Texas": 60, "Ohio": 20}, 1, True),
        ({"Canada": 5, "Europe": 7, "Other": 3}, 0.85, True),
        ({"US": 30, "Other": 10}, 0.75, False),
    ],
)
def test_a_gap_is_a_segment_where_the_lines_are_plainly_partial(
    desk, revenues, home_share, is_implied
):
    exposure = exposure_of(desk, revenues, total_revenue=100, country="US")

    assert exposure["domestic"] == pytest.approx(home_share)
    assert ("implied" in treatments(exposure).values()) == is_implied


@pytest.mark.parametrize(
    "abroad",
    [
        {"International": 30, "International licensed markets": 10},
        {"Non-US": 30, "Other": 10},
        {"Europe": 10, "Overseas": 30},
    ],
)
def test_no_line_for_abroad_adds_to_home(desk, abroad):
    assert exposure_of(desk, {"Domestic": 60} | abroad, country="US")["domestic"] == 0.6


def test_international_leaves_out_home_unless_it_is_seen_from_the_us(desk):
    assert exposure_of(desk, {"Europe": 1, "International": 1}, country="CN")["domestic"] == 0
    assert exposure_of(desk, {"US": 1, "International": 1}, country="CN")["domestic"] > 0.1


@pytest.mark.parametrize(
    ("revenues", "share"),
    [
        ({"Ontario": 5, "Quebec": 3, "Other": 2}, 1),
        ({"Ontario": 5, "Other": 3, "International": 2}, 0.8),
        ({"Ontario": 5, "Other countries": 5}, 0.5),
        ({"Canada": 5, "Other": 5}, 0.5),
    ],
)
def test_other_beside_only_parts_of_a_country_is_that_country(desk, revenues, share):
    assert exposure_of(desk, revenues, country="CA")["domestic"] == share


def test_a_doubt_is_announced_once(desk):
    assert doubt(desk.send(CASES["complete-part"]))
    assert not desk.send(CASES["complete-part"], security("OTHER")).of("announcement")


REGIONS = {
    "Americas": {"US": "United States", "BR": "Brazil"},
    "Europe": {"DE": "Germany", "GB": "United Kingdom"},
    "Asia Pacific": {"JP": "Japan", "CN": "China"},
}


@st.composite
def tagged_twice(draw):
    """Draw a company's sales, and file them as countries with any of their sums beside them."""
    amounts = st.integers(1_000, 99_999)
    by_country = {code: draw(amounts) for countries in REGIONS.values() for code in countries}
    filed, total = {}, 0
    for region, countries in REGIONS.items():
        rest = draw(amounts)
        whole = rest + sum(by_country[code] for code in countries)
        total += whole
        filed |= {name: by_country[code] for code, name in countries.items()}
        has_rest, has_whole = draw(st.sampled_from([(1, 0), (0, 1), (1, 1)]))
        filed |= ({f"Other {region}": rest} if has_rest else {}) | (
            {region: whole} if has_whole else {}
        )
    sums = {
        "Non-US": total - by_country["US"],
        "All other countries": total - sum(by_country.values()),
        "Worldwide": total,
    }
    filed |= {name: sums[name] for name in draw(st.sets(st.sampled_from(sorted(sums))))}
    return filed, total, {code: amount / total for code, amount in by_country.items()}


@settings(max_examples=150)
@given(tagged_twice())
def test_however_many_sums_are_filed_each_country_keeps_its_share(company):
    filed, total, shares = company
    exposure = exposure_of(Desk(shadow=False), filed, total_revenue=total, country="US")

    assert {code: exposure["countries"].get(code) for code in shares} == pytest.approx(
        shares, abs=0.01
    )


@pytest.mark.parametrize("has_total", [True, False])
def test_a_long_list_of_countries_beside_their_regions_counts_once(has_total):
    regions = ("South America", "Northern Europe", "Eastern Africa", "Western Africa")
    sales = {region: {} for region in regions}
    for number, (region, code) in enumerate((r, c) for r in regions for c in codes_in(M49[r])[:9]):
        sales[region][code] = 1000 + number**3 * 7919 % 50_000
    by_region = {region: sum(countries.values()) + 1234 for region, countries in sales.items()}
    by_country = {code: amount for each in sales.values() for code, amount in each.items()}
    total = sum(by_region.values())
    segments = [
        *lines(by_region | ({} if has_total else {"Other": 4 * 1234})),
        *(
            {"name": code, "revenue": each, "countries": [code]}
            for code, each in by_country.items()
        ),
    ]

    exposure = exposure_of(
        Desk(shadow=False), segments=segments, total_revenue=total if has_total else None
    )

    assert exposure["countries"]["BR"] == pytest.approx(by_country["BR"] / total)


def test_of_which_other_is_a_part_of_all_that_is_foreign(desk):
    revenues = {"Non-US": 20, "of which Canada": 12, "of which other": 8}

    assert exposure_of(desk, revenues, total_revenue=100, country="US")["domestic"] == 0.8


def test_real_filings_keep_every_share_that_they_state():
    desk, refused, checked = Desk(shadow=False), [], 0
    for filed in map(json.loads, real_data("filings/segments-2.jsonl").read_bytes().splitlines()):
        outputs = desk.offer(filed)
        if outputs.of("dead_letter"):
            refused.append(filed["company"].partition("-")[0])
            continue
        for code, share in filed["meta"].get("stated", {}).items():
            assert outputs.one("exposure")["countries"].get(code, 0) == pytest.approx(
                share, abs=0.01
            )
            checked += 1

    # Hertz's are places with an unknown word after them. The other 13 list businesses.
    assert (len(refused), refused.count("HTZ")) == (15, 2)
    assert checked > 271
