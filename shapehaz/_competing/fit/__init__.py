"""Fitted competing causes: `base` has the queries, over `free` steps or over `hazards`."""
