"""Company filings in XBRL and inline XBRL, read offline."""
