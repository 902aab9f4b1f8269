"""The security master: every security with its names, prices and dated ledger."""
