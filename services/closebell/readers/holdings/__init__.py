"""A fund's holdings, from its issuer or a broker, and plain lists of weights."""
