"""The convex sets."""
