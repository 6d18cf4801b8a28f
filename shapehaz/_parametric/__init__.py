"""Named laws of lifetime, fitted by maximum likelihood."""
