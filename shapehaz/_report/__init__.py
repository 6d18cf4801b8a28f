"""The report: one page on a sample, with nothing to choose."""

from .page import Report, report

__all__ = ["Report", "report"]
