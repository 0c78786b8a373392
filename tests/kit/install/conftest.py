"""The kit as others get it. Each thing is made once, however many processes run the tests."""

import fcntl
import os
import shutil
import sys

import pytest

from tests.kit.support.copies import repository, run


@pytest.fixture(scope="session")
def once(tmp_path_factory):
    """`once(name, make)` gives a folder that `make(folder)` has filled."""
    top = tmp_path_factory.getbasetemp()
    top = top.parent if "PYTEST_XDIST_WORKER" in os.environ else top

    def made(name, make):
        folder, done = top / name, top / f"{name}.done"
        with (top / f"{name}.lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not done.exists():
                shutil.rmtree(folder, ignore_errors=True)
                folder.mkdir()
                make(folder)
                done.touch()
        return folder

    return made


@pytest.fixture(scope="session")
def kit(once):
    """A git repository. Like a developer's, it has secrets lying about that git ignores."""

    def make(folder):
        repository(folder)
        for name in (".env", ".env.backup", "private.pem", "instance/sessions.sqlite"):
            (folder / name).parent.mkdir(exist_ok=True)
            (folder / name).write_text("SECRET_KEY=mine")

    return once("kit", make)


@pytest.fixture(scope="session")
def dist(once, kit):
    """The sdist, and the wheel that was built from it."""
    return once("dist", lambda out: run(sys.executable, "-m", "build", "-o", out, kit, cwd=out))


@pytest.fixture(scope="session")
def wheel(dist):
    return next(dist.glob("*.whl"))


@pytest.fixture(scope="session")
def from_wheel(once, kit, wheel):
    """A virtual environment with the wheel, and with what that asks for at the pinned versions."""

    def make(venv):
        run(sys.executable, "-m", "venv", venv, cwd=venv)
        run(venv / "bin/pip", "install", "-c", kit / "requirements.txt", wheel, cwd=venv)

    return once("from-wheel", make)


@pytest.fixture(scope="session")
def from_git(once, kit, from_wheel):
    """One with the kit from its git URL. It borrows the other's libraries, which take long."""

    def make(venv):
        run(sys.executable, "-m", "venv", "--without-pip", venv, cwd=venv)
        pip = (from_wheel / "bin/pip", "--python", venv / "bin/python")
        run(*pip, "install", "--no-deps", f"git+{kit.as_uri()}", cwd=venv)
        own, borrowed = (next(top.glob("lib/*/site-packages")) for top in (venv, from_wheel))
        (own / "borrowed.pth").write_text(str(borrowed))

    return once("from-git", make)


@pytest.fixture(scope="session")
def lend_libraries(once, kit):
    """`lend_libraries(tool)` gives a tool a .venv that borrows the pinned libraries.

    They take long to install. The kit is not among them, so the tool's Makefile must bring it.
    """

    def make(venv):
        run(sys.executable, "-m", "venv", venv, cwd=venv)
        lists = ("-r", "requirements.txt", "-r", "requirements-dev.txt")
        run(venv / "bin/pip", "install", *lists, cwd=kit)

    def lend(tool):
        lender, venv = once("libraries", make), tool / ".venv"
        run(sys.executable, "-m", "venv", "--without-pip", venv, cwd=tool)
        own, borrowed = (next(top.glob("lib/*/site-packages")) for top in (venv, lender))
        (own / "borrowed.pth").write_text(str(borrowed))
        (venv / "bin/ruff").symlink_to(lender / "bin/ruff")
        (venv / "bin/pip").touch()  # The Makefile looks for this file, but runs `python -m pip`.
        return tool

    return lend
