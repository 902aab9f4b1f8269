"""Runs a service as a process: group membership, restarts, probes and logs."""
