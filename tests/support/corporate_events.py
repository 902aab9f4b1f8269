"""Seeded corporate events of every type, which leave the number of securities about the same."""

from tests.support.desk import message
from tests.support.market import CURRENCIES, usual_price


def corporate_event(market, serial, today, tomorrow):
    """Return the messages of one event: on time, late, undated, or cancelled while it waits."""
    rng = market.rng
    makers = [_split, _rights_issue, _dividend, _share_change, _reclassification, _group_change]
    if rng.random() < 0.1:
        event = rng.choice(makers)(market, rng) | {"id": serial, "date": tomorrow}
        # The retry must not bring the event back.
        return [event, message("cancel", event=serial), event]
    if market.passing:
        makers += [_acquisition, _merger, _deletion, _conversion, _rename, _distribution]
    if len(market.passing + market.arriving) < market.most_passing:
        makers += [_ipo, _spin_off] * 2
    when = rng.choice(({}, {"date": today}, {"date": tomorrow}, {"date": tomorrow}))
    event = rng.choice(makers)(market, rng) | when | rng.choice(({}, {"id": serial}))
    return [event] * rng.choice((1, 1, 1, 2))


def _any_security(market, rng):
    return rng.choice(market.leaders + market.passing)


def _money(rng, field, currency, part):
    """Return a part of a usual price, in a security's own currency or in another."""
    other = rng.choice((None, None, "USD", "GBP", "GBX", "EUR"))
    return {field: usual_price(other or currency, part)} | ({"currency": other} if other else {})


def _split(market, rng):
    return message("split", security=_any_security(market, rng), ratio=rng.choice((0.8, 1.25)))


def _rights_issue(market, rng):
    name = _any_security(market, rng)
    offer = _money(rng, "price", market.currencies[name], rng.uniform(0.5, 1.0))
    return message("rights_issue", security=name, ratio=rng.choice((0.1, 0.25)), **offer)


def _dividend(market, rng):
    name = _any_security(market, rng)
    amount = _money(rng, "amount", market.currencies[name], rng.choice((0.01, 0.1)))
    kind = rng.choice(({}, {"special": True}, {"capital_repayment": True}))
    return message("dividend", security=name, **amount, **kind)


def _share_change(market, rng):
    name = _any_security(market, rng)
    return message("share_change", security=name, shares=rng.randrange(500, 3000))


def _reclassification(market, rng):
    # No index holds Canada, so only a security that is going to leave anyway may move there.
    name = _any_security(market, rng)
    country = "CA" if name in market.passing else rng.choice(list(CURRENCIES))
    sector = rng.choice(({}, {"sector": "Energy"}, {"sector": "Utilities"}))
    return message("reclassification", security=name, country=country, **sector)


def _group_change(market, rng):
    # Only two ever move, since a capped index is discontinued once it has too few groups.
    name = rng.choice(market.leaders[-2:])
    group = rng.choice((name, "G", "S0"))
    return message("group_change", company=name, group=group, new_information=rng.random() < 0.2)


def _acquisition(market, rng):
    target, currency = market.leave()
    shares, cash = {"ratio": 0.5}, _money(rng, "cash", currency, 0.5)
    terms = rng.choice((shares, cash, shares | cash))
    return message("acquisition", acquirer=rng.choice(market.leaders), target=target, **terms)


def _merger(market, rng):
    old, _ = market.leave()
    if not market.passing or rng.random() < 0.5:
        survivor = rng.choice(market.leaders)
        return message("merger", security=survivor, terms={survivor: 1, old: 0.8})
    other, currency = market.leave()
    terms = {old: 0.8, other: 1.1}
    return message("merger", security=market.arrive(currency), currency=currency, terms=terms)


def _deletion(market, rng):
    name, _ = market.leave()
    terms = rng.choice(({"reason": "bankruptcy"}, {"reason": "delisting"}, {"price": 0}))
    return message("deletion", security=name, **terms)


def _rename(market, rng):
    old, currency = market.leave()
    return message("rename", security=old, to=market.arrive(currency))


def _distribution(market, rng):
    parent, listed = rng.choice(market.leaders), rng.choice(market.passing)
    # A late event might have it leave before this, and this would then list it again.
    market.passing.remove(listed)
    market.arriving.append(listed)
    return message("spin_off", parent=parent, security=listed, ratio=0.05)


def _conversion(market, rng):
    old, currency = market.leave()
    into = market.arrive(currency) if rng.random() < 0.5 else rng.choice(market.leaders)
    return message("conversion", security=old, into=into, ratio=rng.choice((0.8, 1.25)))


def _ipo(market, rng):
    country, currency = rng.choice(list(CURRENCIES.items()))
    terms = {"country": country, "currency": currency, "price": usual_price(currency)}
    return message("ipo", security=market.arrive(currency), shares=rng.randrange(300, 900), **terms)


def _spin_off(market, rng):
    parent = rng.choice(market.leaders)
    currency = market.currencies[parent]
    price = rng.choice(({}, {"price": usual_price(currency)}))
    return message("spin_off", parent=parent, security=market.arrive(currency), ratio=0.1, **price)
