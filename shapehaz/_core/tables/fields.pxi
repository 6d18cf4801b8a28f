"""The passes over a text table's bytes. A cell is the bytes from its start to its end.

These take only what is plainly written, and leave all else to the reader's own grammar.
"""


cdef extern from "Python.h":
    double PyOS_string_to_double(const char* text, char** rest, void* overflow) except? -1

cdef enum:
    LONGEST_NUMBER = 63
    QUOTE = 34


cdef struct Cell:
    Py_ssize_t start
    Py_ssize_t end
    Py_ssize_t after  # the delimiter or line break that follows it; -1 if it is not plain


def split_rows(
    const unsigned char[::1] text,
    unsigned char delimiter,
    Py_ssize_t first_line,
    Py_ssize_t most_rows,
    const Py_ssize_t[::1] slots,
):
    """Return the line number of each row that is not blank, and its cells' starts and ends.

    `slots` has, for each column of the header, which of the result's it is, or -1. Returns None
    if a row has more cells than that, or quotes other than a pair around a cell on one line.
    """
    cdef Py_ssize_t size = text.shape[0], at = 0, line = 1, row = 0, column
    cdef bint is_filled
    cdef Cell cell
    cdef Workspace workspace = Workspace()
    check(slots.shape[0] > 0, "There must be a column.")
    lines_array = np.empty(most_rows, np.intp)
    bounds_array = np.zeros((int(np.max(slots)) + 1, 2, most_rows), np.intp)
    cdef Py_ssize_t[::1] lines = lines_array
    cdef Py_ssize_t[:, :, ::1] bounds = bounds_array
    with nogil:
        while at < size and line < first_line:
            line += text[at] == b"\n" or (text[at] == b"\r" and not is_crlf(&text[0], at, size))
            at += 1
        while at < size and row < most_rows:
            column, is_filled = 0, False
            while True:
                cell = next_cell(&text[0], at, size, delimiter)
                if cell.after < 0 or (cell.end > cell.start and column >= slots.shape[0]):
                    with gil:
                        return None
                is_filled |= cell.end > cell.start
                if column < slots.shape[0] and slots[column] >= 0:
                    bounds[slots[column], 0, row] = cell.start
                    bounds[slots[column], 1, row] = cell.end
                column, at = column + 1, cell.after + 1
                if cell.after == size or text[cell.after] != delimiter:
                    break
            at += is_crlf(&text[0], cell.after, size)
            lines[row] = line
            line, row = line + 1, row + is_filled
            workspace.allow_interrupt(column)
    return lines_array[:row], bounds_array[:, :, :row]


cdef inline bint is_crlf(const unsigned char* text, Py_ssize_t at, Py_ssize_t size) noexcept nogil:
    return at + 1 < size and text[at] == b"\r" and text[at + 1] == b"\n"


cdef inline bint is_break(unsigned char letter) noexcept nogil:
    return letter == b"\n" or letter == b"\r"


cdef inline Cell next_cell(
    const unsigned char* text, Py_ssize_t at, Py_ssize_t size, unsigned char delimiter
) noexcept nogil:
    cdef Cell cell
    while at < size and text[at] == b" ":
        at += 1
    if at < size and text[at] == QUOTE:
        cell.start = at = at + 1
        while at < size and text[at] != QUOTE and not is_break(text[at]):
            at += 1
        cell.end, cell.after = at, at + 1
        if at == size or text[at] != QUOTE:
            cell.after = -1
        elif at + 1 < size and text[at + 1] != delimiter and not is_break(text[at + 1]):
            cell.after = -1
    else:
        cell.start = at
        while at < size and text[at] != delimiter and not is_break(text[at]):
            at += 1
        cell.end = cell.after = at
    while cell.start < cell.end and text[cell.start] <= b" " and is_blank(text[cell.start]):
        cell.start += 1
    while cell.start < cell.end and text[cell.end - 1] <= b" " and is_blank(text[cell.end - 1]):
        cell.end -= 1
    return cell


cdef inline bint is_blank(unsigned char letter) noexcept nogil:
    return letter == b" " or letter == b"\t"


def plain_numbers(
    const unsigned char[::1] text,
    const Py_ssize_t[::1] starts,
    const Py_ssize_t[::1] ends,
    unsigned char mark,
):
    """Return the cells that are finite numbers with no mark but this one, and else NaN."""
    cdef Py_ssize_t row, i, size
    cdef char[LONGEST_NUMBER + 1] copy
    cdef char* rest
    cdef bint is_plain, has_digit
    check_runs(starts, ends, text.shape[0], True)
    numbers_array = np.full(starts.shape[0], NAN)
    cdef double[::1] numbers = numbers_array
    for row in range(starts.shape[0]):
        PyErr_CheckSignals()
        size = ends[row] - starts[row]
        if not 0 < size <= LONGEST_NUMBER:
            continue
        if size == 1 and b"0" <= text[starts[row]] <= b"9":
            numbers[row] = text[starts[row]] - <int>48
            continue
        memcpy(copy, &text[starts[row]], size)
        copy[size], is_plain, has_digit = 0, True, False
        for i in range(size):
            if b"0" <= copy[i] <= b"9":
                has_digit = True
            elif copy[i] == mark:
                copy[i] = b"."
            elif copy[i] in b"eE":
                is_plain &= has_digit
            else:
                is_plain &= copy[i] in b"+-" and (i == 0 or copy[i - 1] in b"eE")
        if is_plain and has_digit:
            try:
                numbers[row] = PyOS_string_to_double(copy, &rest, NULL)
            except ValueError:
                continue
            if rest != copy + size or isinf(numbers[row]):
                numbers[row] = NAN
    return numbers_array


def distinct_cells(bytes text not None, const Py_ssize_t[::1] starts, const Py_ssize_t[::1] ends):
    """Return the distinct cells in the order in which they first come, and which each cell is."""
    cdef Py_ssize_t row
    cdef dict known = {}
    check_runs(starts, ends, len(text), True)
    codes_array = np.empty(starts.shape[0], np.intp)
    cdef Py_ssize_t[::1] codes = codes_array
    for row in range(starts.shape[0]):
        PyErr_CheckSignals()
        codes[row] = known.setdefault(text[starts[row]:ends[row]], len(known))
    return list(known), codes_array
