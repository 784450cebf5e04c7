"""The compiled core, built from src/."""
