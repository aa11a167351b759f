"""The daemon, its control protocol and its clients.

Nothing is imported here, so that a client loads neither the engine nor numpy.
"""
