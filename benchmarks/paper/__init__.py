"""The FSLP paper's experiments; see docs/paper.md."""
