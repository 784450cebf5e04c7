"""How public objects are named and stored, and how those of earlier releases are read."""
