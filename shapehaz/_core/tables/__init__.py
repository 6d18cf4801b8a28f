"""From text and unsorted rows to sorted tables.

`fields` splits a file's bytes, `ordering` sorts, and `tabulate` counts and rebins.
"""
