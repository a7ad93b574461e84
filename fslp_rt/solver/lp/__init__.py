"""The trust-region LP, on HiGHS."""
