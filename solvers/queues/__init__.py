"""The queues, each reduced to one of the chain engines."""
