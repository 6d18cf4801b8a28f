"""Reading users' tables.

Read in this order:

1. `reader`, the public function, over `samples`: from a file and a `request` to the data.
2. `sources`, with `text`, `aligned`, `workbooks` and `parquet`: from bytes to a `table`.
3. `roles`: which columns are used, and `unused`: which others may have mattered.
4. `column`, with `numbers`, `labels`, `dates` and `covariates`: from cells to values.
5. `values`, which finds the missing ones, and `forms`, which makes a `Lifetimes` of the rest.
"""
