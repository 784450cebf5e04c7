# Cython's memoryview code, which the other compiled modules share.
