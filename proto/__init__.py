"""The gRPC interface, package `pseqdb.v1`, and its generated stubs."""
