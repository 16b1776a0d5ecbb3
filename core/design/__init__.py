"""Where to monitor next."""
