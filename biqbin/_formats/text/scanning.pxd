from biqbin._problem.columns.coefficients cimport Coefficients


cdef bint push_word(Coefficients values, const char *begin, const char *end, parse_number) except -1
