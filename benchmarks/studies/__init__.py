"""The seeded simulations behind docs/validation, with one module for a paper or a job."""
