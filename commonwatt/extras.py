"""Features that need a package which is not installed by default."""

from importlib.util import find_spec

from commonwatt.errors import InputError


def require(package: str, extra: str, feature: str) -> None:
    """Raise an `InputError` that names the extra to install, if `feature` lacks its package."""
    if find_spec(package) is None:
        raise InputError(
            f"{feature} needs the package {package}, which is not installed; "
            f'in the Commonwatt folder, run: pip install ".[{extra}]"'
        )
