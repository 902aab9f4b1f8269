"""The names that people know companies and securities by, as against their identifiers."""

import re
from collections.abc import Iterable

from closebell.messages.catalog import Record
from closebell.methodology.events.effects import Change, Renamed
from closebell.processors.securities.master import SecurityMaster

_MOST_SECURITIES = 1_000
_SHARE_CLASS = re.compile(r"(?<=\w)\.?[ ,(-]{1,3}(?:(?i:class|cl|series) )?[A-Z]\)?$")


def name_fields(master: SecurityMaster, company: str) -> Record:
    """Return the `name` and `security_names` of an `exposure`, or nothing if there are none."""
    listings = master.listings_of(company)[:_MOST_SECURITIES]
    names = {each.security: each.terms.name for each in listings if each.terms.name}
    if not names:
        return {}
    first = names.get(company) or next(iter(names.values()))
    # "Alphabet Inc Class A" and "Alphabet Inc Class C" are of "Alphabet Inc".
    name = _SHARE_CLASS.sub("", first) if len(names) > 1 else first
    return {"name": name, "security_names": names}


def all_name_fields(master: SecurityMaster) -> dict[str, Record]:
    """Return the `name_fields` of each company that has any."""
    companies = dict.fromkeys(each.company for each in master.listings() if each.terms.name)
    return {company: name_fields(master, company) for company in companies}


def names_of(master: SecurityMaster, groups: Iterable[str], securities: Iterable[str]) -> Record:
    """Return the names of those that have one, by identifier."""
    listings = filter(None, map(master.listing, securities))
    names = {listing.security: listing.terms.name for listing in listings}
    names |= {group: name_fields(master, group).get("name") or names.get(group) for group in groups}
    return {identifier: name for identifier, name in names.items() if name}


def companies_named_anew(master: SecurityMaster, change: Change) -> list[str]:
    """Return the companies whose `name_fields` a change that has been made may have altered."""
    before, after = (
        {(quote.listing.company, security, quote.listing.terms.name) for security, quote in quotes}
        for quotes in (change.before.items(), change.after.items())
    )
    renamed = (master.listing(each.new) for each in change.effects if isinstance(each, Renamed))
    companies = {company for company, _, name in before ^ after if name}
    return sorted(companies | {each.company for each in renamed if each and each.terms.name})
