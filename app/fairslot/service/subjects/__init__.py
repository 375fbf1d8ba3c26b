"""A stored FCA or program, which is called the subject: its creation, its preferences, its export and its purge."""
