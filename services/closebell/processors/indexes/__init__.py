"""Indexes and portfolios: their members, levels, limits and rebalances."""
