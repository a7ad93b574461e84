from tests.cli.fixtures import fslp_rt

__all__ = ["fslp_rt"]
