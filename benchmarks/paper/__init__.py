"""The FSLP paper's experiments; see docs/explanation/paper.md."""
