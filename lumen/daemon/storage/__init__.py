"""What the daemon keeps on disk: the config that it reads, and the state that it saves."""
