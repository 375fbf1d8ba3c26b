"""What the use cases share: the caller, the transaction, the clock, the limits and the beacon."""
