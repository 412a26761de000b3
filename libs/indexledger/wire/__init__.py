"""What travels on the topics: protobuf encoding, hash chains and the messages between services."""
