"""Lists the packages, so that a new folder needs no entry. All else is in pyproject.toml."""

from setuptools import find_packages, setup

# These folders lie beside `prodform/`, and install under it.
BESIDE = ("agents", "coordinator", "scenarios", "topology")

packages = {"prodform", *(f"prodform.{name}" for name in find_packages("prodform"))}
for folder in BESIDE:
    packages |= {f"prodform.{folder}", *(f"prodform.{folder}.{n}" for n in find_packages(folder))}

setup(
    packages=sorted(packages),
    package_dir={"prodform": "prodform"} | {f"prodform.{folder}": folder for folder in BESIDE},
)
