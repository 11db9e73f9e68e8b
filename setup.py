"""Maps the top-level folders into the `gyrostat` package and builds its C extension."""

from setuptools import find_packages, setup

LAYERS = ("flight", "hal", "native", "sim", "tools")

setup(
    package_dir={"gyrostat": "package"} | {f"gyrostat.{layer}": layer for layer in LAYERS},
    packages=["gyrostat"]
    + [f"gyrostat.{layer}" for layer in LAYERS]
    + [f"gyrostat.{layer}.{name}" for layer in LAYERS for name in find_packages(layer)],
    package_data={"": ["py.typed", *(f"**/*.{kind}" for kind in ("c", "h", "ino", "toml", "css", "js", "html"))]},
    include_package_data=False,
    cffi_modules=["native/build.py:builder"],
)
