"""Fits as JSON files. docs/saving.md has the format.

`document` is the file's envelope, and `fields` checks each value that is read from it. `curves`,
`samples` and `regressions` turn objects into records and back, and `fits` chooses among those.
"""
