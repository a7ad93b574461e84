"""Second-order steps: the trust-region LP with a curvature term, and least-distance steps."""
