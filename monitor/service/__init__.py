"""What runs until it is stopped: the loop, its HTTP routes, and publishing to Kafka."""
