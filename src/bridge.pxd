# Copies between raw vectors and NumPy arrays, for the classes that call back into Python.
cdef object to_array(const double* values, Py_ssize_t n)
cdef int from_array(object array, double* out, Py_ssize_t n) except -1
