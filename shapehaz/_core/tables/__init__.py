"""From unsorted rows to sorted tables: `ordering` sorts, and `tabulate` counts and rebins."""
