"""Charts as matplotlib figures. pyplot is never used, since algorithms run off the main thread."""
