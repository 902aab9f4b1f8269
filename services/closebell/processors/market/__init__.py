"""Securities, their prices, exchange rates, and what corporate events do to them."""
