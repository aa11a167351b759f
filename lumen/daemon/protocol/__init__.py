"""The control protocol: its requests, their form on the wire, and their limits."""
