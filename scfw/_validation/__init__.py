"""The one layer through which every argument passes."""
