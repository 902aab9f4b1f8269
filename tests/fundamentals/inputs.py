"""Short ways to write the messages that these tests send."""

from tests.support.desk import message


def report(company="A", period_end="2023-12-31", shares=1000, **figures):
    return message("financials", company=company, period_end=period_end, shares=shares, **figures)


def estimates(eps, company="A", **fields):
    return message("estimates", company=company, eps=eps, **fields)


def dividend(amount, date=None, security="A", **fields):
    return message("dividend", security=security, amount=amount, date=date, **fields)


def split(ratio, date=None, security="A"):
    return message("split", security=security, ratio=ratio, date=date)


def fx(**rates):
    return message("fx", rates=rates)


def index(*securities, name="I"):
    return message("index", index=name, method="market_cap", securities=list(securities))


def ratios(desk, day="2024-06-03", prices=None, security="A"):
    """Close a day, by default with A at 100, and return the security's ratios."""
    outputs = desk.close(day, {"A": 100} if prices is None else prices, jump=True)
    return outputs.one("security_ratios", security=security)


def pick(record, *names):
    return [record[name] for name in names]
