"""The grid as mathematics. Nothing here knows of gRPC, SQL or Prefect."""
