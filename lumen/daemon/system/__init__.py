"""The daemon as a Linux process: signals, the log, systemd, logind and the service's files."""
