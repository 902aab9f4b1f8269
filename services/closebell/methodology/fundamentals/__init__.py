"""Per-share figures and ratios, after the Fundamental Data Methodology (November 2010)."""
