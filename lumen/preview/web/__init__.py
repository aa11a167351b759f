"""`lumen web`: a client of the daemon that serves a live page. Needs the `web` extra."""
