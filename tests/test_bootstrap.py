import ast
import json
import os
import shutil
import subprocess
import sys
import tomllib
import zipfile
from functools import partial
from importlib.metadata import packages_distributions
from pathlib import Path
from types import SimpleNamespace

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import bootstrap
from bootstrap import LINUX_X64, MAC_ARM, MAC_INTEL, WINDOWS_X64, Interpreter
from tools import lock

SOURCE = Path(bootstrap.__file__)
THIS = bootstrap.probe(sys.executable)
FITTING = LINUX_X64._replace(versions=[THIS.version], machine=THIS.machine)
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs shell scripts or links")


def refusal(function, *arguments):
    with pytest.raises(SystemExit) as stopped:
        function(*arguments)
    assert "\n" not in stopped.value.code
    return stopped.value.code


def load(folder):
    """The bootstrap.py in that folder, kept from the system's packages and from the network."""
    module = type(sys)("bootstrap")
    module.__file__ = str(folder / "bootstrap.py")
    exec(SOURCE.read_text(), vars(module))
    module.apt_install = lambda packages: False
    module.install_system_packages = lambda testing: None
    module.get_uv = lambda scratch: None
    return module


@pytest.fixture
def clone(tmp_path):
    folder = tmp_path.resolve() / "Jürgen 李明"
    folder.mkdir()
    for name in ("pyproject.toml", "constraints.txt"):
        shutil.copy(SOURCE.with_name(name), folder)
    return load(folder)


def site_packages(clone):
    return next(clone.VENV.glob("[Ll]ib/**/site-packages"))


def make_venv(clone):
    """A real venv, whose pip only logs its arguments, and fails while a file named `offline` exists."""
    pytest.importorskip("venv").create(clone.VENV, symlinks=os.name != "nt")
    (site_packages(clone) / "pip.py").write_text(
        "import json, os, sys\n"
        "with open('pip.log', 'a') as log: print(json.dumps(sys.argv[1:]), file=log)\n"
        "print('chatter of pip')\n"
        "sys.exit(os.path.exists('offline'))\n"
    )
    (clone.VENV / "old").touch()


def pip_calls(clone):
    log = clone.ROOT / "pip.log"
    calls = [json.loads(line) for line in log.read_text().splitlines()] if log.exists() else []
    log.unlink(missing_ok=True)
    return calls


def rebuilds(clone, target=FITTING):
    pytest.importorskip("venv")
    succeeds = clone.succeeds
    clone.succeeds = lambda *command: succeeds(*command, "--without-pip")  # which would take seconds
    clone.prepare_venv(target)
    assert clone.probe(clone.PYTHON).version == THIS.version
    return not (clone.VENV / "old").exists()


def script(path, body):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{body}\n", encoding="utf-8")
    path.chmod(0o755)
    return path


def offer(clone, *pythons):
    clone.candidates = lambda target: [[python] for python in pythons]
    clone.probe = lambda python: python


# The lock


def test_the_lock_was_made_from_these_requirements():
    assert bootstrap.LOCK.read_text("ascii").startswith(lock.header()), "Run: python -m tools.lock"


def test_the_source_imports_what_it_requires_and_requires_what_it_imports():
    settings = tomllib.loads((bootstrap.ROOT / "pyproject.toml").read_text("utf-8"))
    ours = settings["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
    sources = (path for package in ours for path in (bootstrap.ROOT / package).rglob("*.py"))
    modules = set()
    for node in (node for path in sources for node in ast.walk(ast.parse(path.read_bytes()))):
        if isinstance(node, ast.Import):
            modules.update(alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            modules.add(node.module.partition(".")[0])
    required = {Requirement(line).name for line in settings["project"]["dependencies"]}
    providers = {
        module: required.intersection(map(canonicalize_name, names))
        for module, names in packages_distributions().items()
    }
    assert required.difference(*(providers.get(module, ()) for module in modules)) == {"setuptools"}
    undeclared = {module for module in modules if not providers.get(module)} - {
        *ours,
        *sys.stdlib_module_names,
    }
    # PsychoPy pins pyglet, and the others come with an extra.
    assert undeclared <= {"pyglet", "distributed", "imblearn", "moabb", "torch"}


def test_every_requirement_is_locked_to_a_version_that_it_allows():
    pins = [Requirement(line) for line in bootstrap.LOCK.read_text().splitlines() if line[0] != "#"]
    assert {specifier.operator for pin in pins for specifier in pin.specifier} == {"=="}
    for wanted in map(Requirement, [*lock.requirements(), *lock.HELD]):
        versions = [str(pin.specifier)[2:] for pin in pins if pin.name == canonicalize_name(wanted.name)]
        assert versions and all(version in wanted.specifier for version in versions), wanted


def test_only_a_package_with_several_versions_keeps_its_markers():
    pins = ["a==1 ; platform_release >= '20'", "b==1 ; os_name == 'nt'", "b==2 ; os_name != 'nt'"]
    assert lock.without_needless_markers(pins).splitlines() == ["a==1", *pins[1:]]


def test_bootstrap_knows_the_extras_of_the_project():
    project = tomllib.loads(SOURCE.with_name("pyproject.toml").read_text("utf-8"))["project"]
    assert sorted(project["optional-dependencies"]) == bootstrap.EXTRAS


# Systems and Pythons


def test_the_script_keeps_to_ascii_and_to_the_syntax_of_python_3_6():
    tree = ast.parse(SOURCE.read_text("ascii"), feature_version=(3, 6))
    subscripted = {ast.unparse(node.value) for node in ast.walk(tree) if isinstance(node, ast.Subscript)}
    assert not subscripted & {"list", "dict", "set", "tuple"}
    assert not any(isinstance(node, ast.BitOr) for node in ast.walk(tree))
    assert "__future__" not in ast.dump(tree)


def test_a_system_without_wheels_is_told_what_it_lacks():
    assert "x86-64" in refusal(bootstrap.linux_target, "aarch64", "glibc 2.39")
    assert "glibc 2.34" in refusal(bootstrap.linux_target, "x86_64", "glibc 2.31")
    assert "glibc 2.34" in refusal(bootstrap.linux_target, "x86_64", "")  # musl
    assert "macOS 14" in refusal(bootstrap.mac_target, "22.6.0", "RELEASE_ARM64_T8103")
    assert bootstrap.linux_target("x86_64", "glibc 2.34\n") == LINUX_X64
    assert bootstrap.mac_target("23.0.0", "RELEASE_ARM64_T8103") == MAC_ARM
    assert bootstrap.mac_target("24.1.0", "RELEASE_X86_64") == MAC_INTEL


def test_an_intel_mac_gets_all_but_pytorch(clone):
    clone.this_system = lambda: MAC_INTEL
    clone.install = lambda target, extras: None
    assert "Intel Macs" in refusal(clone.main, ["install", "dask,deep"])
    assert "Intel Macs" in refusal(clone.main, ["test"])
    assert clone.main(["install", "dask"]) == 0


def test_a_mistyped_extra_is_refused(clone):
    assert "dask, deep, dev, moabb" in refusal(clone.main, ["install", "depp"])


def test_windows_passes_over_pythons_that_lack_wheels(clone):
    builds = [("3.12", "win-amd64"), ("3.11", "win-arm64"), ("3.11", "another build"), ("3.11", "win-amd64")]
    offer(clone, None, *[Interpreter(" ".join(build), *build, True, True) for build in builds])
    assert clone.fitting_python(WINDOWS_X64) == "3.11 win-amd64"


def test_without_a_fitting_python_one_line_says_which_to_install(clone):
    embeddable = Interpreter("python", "3.11", "win-amd64", False, False)
    offer(clone, Interpreter("python", "3.12", "win-amd64", True, True), embeddable)
    assert "Install Python 3.11, 64-bit" in refusal(clone.fitting_python, WINDOWS_X64)


def test_a_python_without_venv_is_passed_over_or_completed_or_named(clone):
    debian = Interpreter("debian", "3.11", "x86_64", False, False)
    offer(clone, debian, Interpreter("other", "3.12", "x86_64", True, True))
    assert clone.fitting_python(LINUX_X64) == "other"
    offer(clone, debian)
    assert "apt-get install -y python3.11-venv" in refusal(clone.fitting_python, LINUX_X64)
    clone.apt_install = lambda name: offer(clone, debian._replace(makes_venvs=name == "python3.11-venv"))
    assert clone.fitting_python(LINUX_X64) == "debian"


@pytest.fixture
def bare(clone, tmp_path, monkeypatch):
    """A computer whose only Python is too new, and whose `python3.x` is an alias that starts none."""
    for name in ("PATH", "HOME", "PYENV_ROOT"):
        monkeypatch.setenv(name, str(tmp_path))
    too_new = json.dumps(THIS._replace(version="3.14"))
    monkeypatch.setattr(sys, "executable", str(script(tmp_path / "python", f"echo '{too_new}'")))
    script(tmp_path / f"python{THIS.version}", "echo Python was not found; exit 49")
    return clone


@posix
@pytest.mark.parametrize("place", ["versions/{}.9/bin/python3", "later/python{}"])
def test_a_python_of_pyenv_or_later_on_the_path_is_found(bare, tmp_path, monkeypatch, place):
    monkeypatch.setenv("PATH", f"{tmp_path}:{tmp_path / 'later'}")
    script(tmp_path / place.format(THIS.version), f'exec "{THIS.executable}" "$@"')
    assert Path(bare.fitting_python(FITTING)).samefile(THIS.executable)


@posix
def test_a_python_is_fetched_once_and_a_failed_fetch_gets_one_line(bare, tmp_path, capfd):
    bare.get_uv = lambda scratch: script(tmp_path / "uv", "echo a long error >&2; exit 1")
    assert "Install Python 3.11 or 3.12" in refusal(bare.fitting_python, FITTING)
    assert "a long error" not in capfd.readouterr().err

    folder = f'"$UV_PYTHON_INSTALL_DIR/cpython-{THIS.version}.9/bin"'
    fetch = f'/bin/mkdir -p {folder} && /bin/ln -s "{THIS.executable}" {folder}/python3'
    bare.get_uv = lambda scratch: script(tmp_path / "uv", fetch)
    assert Path(bare.fitting_python(FITTING)).samefile(THIS.executable)
    bare.get_uv = lambda scratch: pytest.fail("fetched again")
    assert Path(bare.fitting_python(FITTING)).samefile(THIS.executable)


def test_uv_comes_out_of_its_locked_wheel(tmp_path, monkeypatch):
    def pip(*command, quiet):
        if "download" in command:
            assert command[-1] in bootstrap.LOCK.read_text().splitlines()
            with zipfile.ZipFile(tmp_path / "uv-1-py3-none-any.whl", "w") as wheel:
                for name in ("uvx", "uv", "uvx.exe", "uv.exe"):
                    wheel.writestr(f"uv-1.data/scripts/{name}", name)
        return True

    monkeypatch.setattr(bootstrap, "succeeds", pip)
    monkeypatch.setenv("PATH", str(tmp_path))
    program = Path(bootstrap.get_uv(tmp_path))
    assert program.read_text() == program.name and program.stem == "uv" and os.access(program, os.X_OK)


# The virtual environment


def test_a_fit_venv_is_kept(clone):
    make_venv(clone)
    assert not rebuilds(clone)


@pytest.mark.parametrize("lost", ["pip", "python"])
def test_a_half_made_or_broken_venv_is_rebuilt(clone, lost):
    make_venv(clone)
    (clone.PYTHON if lost == "python" else site_packages(clone) / "pip.py").unlink()
    assert rebuilds(clone)


def test_a_venv_of_another_python_is_rebuilt(clone):
    make_venv(clone)
    (site_packages(clone) / "other.pth").write_text("import sys; sys.maxsize = 2**31 - 1\n")
    assert rebuilds(clone)


@pytest.mark.parametrize("carry", [shutil.move, partial(shutil.copytree, symlinks=True)])
def test_a_moved_or_copied_venv_is_rebuilt(clone, carry):
    make_venv(clone)
    carry(clone.ROOT, clone.ROOT.with_name("elsewhere"))
    assert rebuilds(load(clone.ROOT.with_name("elsewhere")))


def test_a_venv_stays_until_there_is_a_python_to_replace_it(clone):
    make_venv(clone)
    clone.candidates = lambda target: []
    assert "No fitting Python" in refusal(rebuilds, clone, FITTING._replace(versions=["3.99"]))
    assert (clone.VENV / "old").exists()


def test_what_is_not_a_venv_is_left_alone(clone):
    (clone.VENV / "data").mkdir(parents=True)
    (clone.VENV / "data" / "notes").touch()
    assert "not a virtual environment" in refusal(rebuilds, clone)
    (clone.VENV / "data" / "notes").unlink()
    assert rebuilds(clone)  # empty folders are what venv makes first


@posix
def test_a_linked_venv_is_not_emptied(clone, tmp_path):
    make_venv(clone)
    clone.PYTHON.unlink()
    clone.VENV.symlink_to(clone.VENV.rename(tmp_path / "shared"))
    assert "is a link" in refusal(rebuilds, clone)
    assert (tmp_path / "shared" / "old").exists()


@pytest.mark.skipif(os.name != "nt" and not shutil.which("ps"), reason="ps is absent")
def test_a_venv_in_use_is_not_rebuilt(clone):
    make_venv(clone)
    (site_packages(clone) / "pip.py").unlink()
    command = [clone.PYTHON, "-uc", "import sys; print(); sys.stdin.read()"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as study:
        study.stdout.readline()
        assert "running from .venv" in refusal(rebuilds, clone)
    assert (clone.VENV / "old").exists()


def test_a_python_inside_the_venv_is_not_used_to_rebuild_it(clone, monkeypatch):
    make_venv(clone)
    (site_packages(clone) / "pip.py").unlink()
    monkeypatch.setattr(sys, "executable", str(clone.PYTHON))
    assert rebuilds(clone)


def test_the_project_imports_from_a_folder_beyond_the_code_page(clone):
    make_venv(clone)
    (clone.ROOT / "spelled.py").touch()
    path_file = site_packages(clone) / "_editable_impl_evospell.pth"
    write = f"open({str(path_file)!a}, 'w', encoding='utf-8').write({str(clone.ROOT)!a})"
    (site_packages(clone) / "pip.py").write_text(f"import sys\nif '--editable' in sys.argv: {write}")
    clone.install(FITTING, [])
    assert path_file.read_bytes().isascii()
    assert subprocess.run([clone.PYTHON, "-I", "-c", "import spelled"]).returncode == 0


# Installing and testing


def test_pip_takes_locked_wheels_and_leaves_standard_output_alone(clone, capfd):
    make_venv(clone)
    clone.install(FITTING, ["deep"])
    tools, project = (" ".join(call) for call in pip_calls(clone))
    assert tools.endswith("--only-binary :all: --constraint constraints.txt hatchling editables")
    assert project.endswith(":all: --constraint constraints.txt --no-build-isolation --editable .[deep]")
    said = capfd.readouterr()
    assert said.out == "" and "chatter of pip" in said.err


@pytest.mark.parametrize("changed", ["constraints.txt", "pyproject.toml"])
def test_only_a_change_reinstalls_and_earlier_extras_follow_it(clone, changed):
    make_venv(clone)
    clone.install(FITTING, ["deep"])
    clone.install(FITTING, ["dask"])
    assert pip_calls(clone)[-1][-1] == ".[dask,deep]"
    clone.install(FITTING, [])
    assert pip_calls(clone) == []
    (clone.ROOT / changed).write_text("# changed")
    clone.install(FITTING, [])
    assert pip_calls(clone)[-1][-1] == ".[dask,deep]"


def test_after_a_failed_install_the_earlier_one_is_not_trusted(clone):
    make_venv(clone)
    clone.install(FITTING, [])
    (clone.ROOT / "offline").touch()
    assert "pip failed" in refusal(clone.install, FITTING, ["deep"])
    (clone.ROOT / "offline").unlink()
    pip_calls(clone)
    clone.install(FITTING, [])
    assert pip_calls(clone)[-1][-1] == "."


def test_types_are_checked_for_each_system_and_one_failure_fails_the_command(clone, capsys):
    commands = []

    def call(command, **options):
        commands.append(command[1:])
        return "darwin" in command

    clone.subprocess = SimpleNamespace(call=call)
    assert clone.test(["-k", "demo"]) == 1
    caches = {command[1]: command[3] for command in commands if command[:1] == ["--platform"]}
    assert sorted(caches) == ["darwin", "linux", "win32"] and len(set(caches.values())) == 3
    whole = [
        command for command in commands if "--platform" in command and "--no-site-packages" not in command
    ]
    assert [command[1] for command in whole] == [sys.platform]
    assert commands[-1][-2:] == ["-k", "demo"]
    assert capsys.readouterr().err.endswith("Failed: mypy --platform darwin\n")


def test_the_quick_lane_checks_one_system_and_leaves_out_slow_tests(clone):
    commands = []
    clone.subprocess = SimpleNamespace(call=lambda command, **options: commands.append(command[1:]))
    assert clone.test(["-x", "--quick"]) == 0
    assert [command[1] for command in commands if command[:1] == ["--platform"]] == [sys.platform]
    assert [command[-3:] for command in commands if "-n" in command] == [["-m", "not slow", "-x"]]
