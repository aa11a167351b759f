"""`lumen bridge`: what happens in the user's session, as the daemon's events and signals.

It is a client of the daemon, and loads neither the engine nor numpy.
"""
