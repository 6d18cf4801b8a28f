"""Reading users' tables.

Read in this order:

1. `reader`, the public function, over `samples`: from a file and a `request` to the data.
2. `sources`, with `formats`: from bytes or a data frame to a `table`.

   - `text_table`, with `text` and `aligned`, and `workbooks`, with `sheets`, `xlsx_scan` and
     `areas`, have rows among which `header` finds the names.
   - `frames`, `parquet`, `readstat` and `r_objects` have columns with types; see also `arrow`.

3. `roles`: which columns are used. `selection`: which rows.
4. `column` and `typed` hold the cells, and `marks` those that are no value. `values` reads them,
   with `numbers`, `units`, `labels`, `value_labels`, `groups`, `covariates`, `causes`,
   `second_times`, and `follow_up` over `dates` and `date_layouts`.
5. `missing` finds the `rows` that lack a value, and `forms` makes a `Lifetimes` of the rest.
   `counts` and `shipments` read the other kinds of table.
6. Advice, which changes no reading: `unused`, `status` and `subjects` question the choice of
   columns, and `guesses` suggests one, from what `names` makes of the header.
"""
