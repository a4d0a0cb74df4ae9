"""The messages of the gRPC package `gridmodes.v1`, written by protos/generate."""
