"""Economic exposure: from a company's segments to countries and regions."""
