"""Choose whom to guide: value each driver at the adjoint's prices, and recruit group after group."""
