"""The use cases that store nothing. The command line calls them with no server."""
