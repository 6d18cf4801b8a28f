"""Reading users' tables.

Read in this order:

1. `reader`, the public function, over `samples`: from a file and a `request` to the data.
2. `sources`, with `text`, `aligned`, `parquet`, and `workbooks` over `sheets`: from bytes to a
   `table`. `formats` names the files that are none of these.
3. `roles`: which columns are used, and `unused`: which others may have mattered.
4. `column`, with `numbers`, `labels`, `groups`, `dates`, `covariates` and `causes`: from cells to
   values. `status` refuses groups that restate who failed, and `words` has what labels suggest.
5. `values`, which finds the missing ones, and `forms`, which makes a `Lifetimes` of the rest.
6. `counts`, for the tables that hold no lifetimes.
"""
