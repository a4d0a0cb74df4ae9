"""The gRPC services, and the mathematics behind them."""
