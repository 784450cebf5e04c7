"""Tables of objectives, sets and storage formats, and the checks that tests share."""
