"""The gRPC API of protos/indexledger/v1/api*.proto. Only `server` imports gRPC."""
