"""The passes over a text table's bytes. A cell is the bytes from its start to its end.

These take only what is plainly written, and leave all else to the reader's own grammar.
"""


cdef extern from "Python.h":
    double PyOS_string_to_double(const char* text, char** rest, void* overflow) except? -1

cdef enum:
    LONGEST_NUMBER = 63
    QUOTE = 34
    MOST_DIGITS = 18  # that fit an int64
    MOST_TENS = 22  # the last power of ten that is exact as a double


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
    """Return each filled row's line number and first byte, and its cells' starts and ends.

    `slots` has, for each column of the header, which of the result's it is, or -1. Returns None
    if a row has more cells than that, or quotes other than a pair around a cell on one line.
    """
    cdef Py_ssize_t size = text.shape[0], at = 0, line = 1, row = 0, column
    cdef bint is_filled
    cdef Cell cell
    cdef Workspace workspace = Workspace()
    check(slots.shape[0] > 0, "There must be a column.")
    places_array = np.empty((2, most_rows), np.intp)
    bounds_array = np.zeros((int(np.max(slots)) + 1, 2, most_rows), np.intp)
    cdef Py_ssize_t[:, ::1] places = places_array
    cdef Py_ssize_t[:, :, ::1] bounds = bounds_array
    with nogil:
        while at < size and line < first_line:
            line += text[at] == b"\n" or (text[at] == b"\r" and not is_crlf(&text[0], at, size))
            at += 1
        while at < size and row < most_rows:
            column, is_filled = 0, False
            places[0, row], places[1, row] = line, at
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
            line, row = line + 1, row + is_filled
            workspace.allow_interrupt(column)
    return places_array[:, :row], bounds_array[:, :, :row]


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
    cdef Py_ssize_t row, size
    cdef Decimal decimal
    cdef Workspace workspace = Workspace()
    check_runs(starts, ends, text.shape[0], True)
    numbers_array = np.full(starts.shape[0], NAN)
    cdef double[::1] numbers = numbers_array
    with nogil:
        for row in range(starts.shape[0]):
            size = ends[row] - starts[row]
            workspace.allow_interrupt(size)
            if 0 < size <= LONGEST_NUMBER and scan(&text[starts[row]], size, mark, &decimal):
                numbers[row] = nearest_double(decimal)
                if isnan(numbers[row]):
                    with gil:
                        numbers[row] = by_python(&text[starts[row]], size, mark)
    return numbers_array


cdef struct Decimal:
    # The number is sign * digits * 10**exponent, unless it has too many digits.
    double sign
    uint64_t digits
    int n_digits
    int exponent


cdef inline bint is_digit(unsigned char letter) noexcept nogil:
    return b"0" <= letter <= b"9"


cdef inline bint scan(
    const unsigned char* cell, Py_ssize_t size, unsigned char mark, Decimal* decimal
) noexcept nogil:
    """Say whether a cell is a number, and take it apart."""
    cdef Py_ssize_t first = cell[0] in b"+-", at = first, point = -1
    cdef uint64_t digits = 0
    cdef int n_digits = 0, power = 0
    while at < size:
        if is_digit(cell[at]):
            digits = 10 * digits + (cell[at] - <unsigned char>b"0")
            n_digits += n_digits > 0 or digits > 0
        elif cell[at] == mark and point < 0:
            point = at
        else:
            break
        at += 1
    decimal[0] = Decimal(
        -1 if cell[0] == b"-" else 1, digits, n_digits, 0 if point < 0 else point + 1 - at
    )
    if at - first == (point >= 0):
        return False
    if at + 1 < size and cell[at] in b"eE":
        first = at + 1 + (cell[at + 1] in b"+-")
        for at in range(first, size):
            if not is_digit(cell[at]):
                return False
            power = min(10 * power + (cell[at] - <unsigned char>b"0"), 9999)
        decimal.exponent += -power if cell[first - 1] == b"-" else power
        return first < size
    return at == size


cdef double[MOST_TENS + 1] TENS = [float(10**power) for power in range(int(MOST_TENS) + 1)]


cdef inline double nearest_double(Decimal decimal) noexcept nogil:
    """Return NaN where the rounding is not certain.

    With exact operands one division rounds correctly (Clinger, 1990). With longer digits, the
    exact remainder corrects the quotient, unless that ends up all but halfway between two doubles.
    """
    if decimal.n_digits > MOST_DIGITS or not -MOST_TENS <= decimal.exponent <= 0:
        return NAN
    cdef double high = <int64_t>decimal.digits, scale = TENS[-decimal.exponent]
    cdef double quotient = high / scale
    if decimal.digits >> 53 == 0:
        return decimal.sign * quotient
    cdef double low = <int64_t>decimal.digits - <int64_t>high
    cdef double rest = (fma(-quotient, scale, high) + low) / scale
    if quotient + rest * (1 - 1e-9) != quotient + rest * (1 + 1e-9):
        return NAN
    return decimal.sign * (quotient + rest)


cdef double by_python(const unsigned char* cell, Py_ssize_t size, unsigned char mark) except? -1:
    cdef char[LONGEST_NUMBER + 1] copy
    cdef Py_ssize_t i
    for i in range(size):
        copy[i] = b"." if cell[i] == mark else cell[i]
    copy[size] = 0
    cdef double number = PyOS_string_to_double(copy, NULL, NULL)
    return NAN if isinf(number) else number


def distinct_cells(
    const unsigned char[::1] text, const Py_ssize_t[::1] starts, const Py_ssize_t[::1] ends
):
    """Return the first row with each distinct cell, in order, and which of them each row has."""
    cdef Py_ssize_t row, size, first, count = 0, n_rows = starts.shape[0]
    cdef uint64_t slot, mask = 1
    cdef unsigned char nothing = 0
    cdef const unsigned char* cells = &text[0] if text.shape[0] else &nothing
    cdef Workspace workspace = Workspace()
    check_runs(starts, ends, text.shape[0], True)
    while mask < <uint64_t>(2 * n_rows):
        mask = 2 * mask + 1
    firsts_array, codes_array = np.empty(n_rows, np.intp), np.empty(n_rows, np.intp)
    cdef Py_ssize_t[::1] firsts = firsts_array, codes = codes_array
    cdef Py_ssize_t[::1] known = np.zeros(mask + 1, np.intp)  # a hash table of code + 1
    with nogil:
        for row in range(n_rows):
            size = ends[row] - starts[row]
            workspace.allow_interrupt(size)
            slot = hash_of(cells + starts[row], size) & mask
            while known[slot]:
                first = firsts[known[slot] - 1]
                if ends[first] - starts[first] == size and not memcmp(
                    cells + starts[first], cells + starts[row], size
                ):
                    break
                slot = (slot + 1) & mask
            else:
                firsts[count] = row
                count += 1
                known[slot] = count
            codes[row] = known[slot] - 1
    return firsts_array[:count].copy(), codes_array


cdef inline uint64_t hash_of(const unsigned char* cell, Py_ssize_t size) noexcept nogil:
    """Fowler, Noll and Vo's FNV-1a, with its better half folded onto the other."""
    cdef uint64_t state = 0xCBF29CE484222325ULL
    cdef Py_ssize_t i
    for i in range(size):
        state = (state ^ cell[i]) * 0x100000001B3ULL
    return state ^ (state >> 32)
