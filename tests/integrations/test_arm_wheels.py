"""A Raspberry Pi must never have to compile anything. This needs the package index."""

import sys
import tomllib

import pytest

from tests.deploy.machine import PROJECT, succeed

NOT_FOR_A_SERVICE = ("demo", "dev", "testing")
# Raspberry Pi OS 12 has glibc 2.36. pip does not work out the older tags by itself.
PLATFORMS = ["manylinux2014_aarch64", *(f"manylinux_2_{minor}_aarch64" for minor in range(17, 37))]


@pytest.mark.parametrize("python", ["3.11", "3.13"])
def test_every_runtime_dependency_has_a_wheel_for_64_bit_arm(tmp_path, python):
    project = tomllib.loads((PROJECT / "pyproject.toml").read_text())["project"]
    extras = [each for name, each in project["optional-dependencies"].items() if name not in NOT_FOR_A_SERVICE]
    requirements = [each for group in (project["dependencies"], *extras) for each in group]
    succeed(
        *(sys.executable, "-m", "pip", "download", "--only-binary=:all:", f"--dest={tmp_path}"),
        *(f"--python-version={python}", *(f"--platform={platform}" for platform in PLATFORMS)),
        *(f"--constraint={PROJECT / 'constraints.txt'}", *requirements),
    )
    wheels = [path.name for path in tmp_path.iterdir()]
    assert len(wheels) >= len(requirements)
    assert [name for name in wheels if not name.endswith(("-any.whl", "_aarch64.whl"))] == []
