"""The curve explorer: a dock that charts the selected features of any curve layer."""
