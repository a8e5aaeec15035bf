"""Threads, memory and folders: what differs from one operating system to the next."""
