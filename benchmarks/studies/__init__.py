"""Seeded simulations, one module for each paper and one for the intervals beyond them."""
