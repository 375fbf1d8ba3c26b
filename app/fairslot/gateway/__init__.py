"""What stands between HTTP and the use cases, for the API and the pages alike: keys, queues, errors and logs."""
