"""Install evospell into .venv, then run the demo or the tests. Needs only Python 3.6 or later.

python bootstrap.py demo [options of evospell demo]
python bootstrap.py test [--quick] [options of pytest]
python bootstrap.py install [extras: deep, dask, moabb, dev]
"""

# This file keeps to ASCII and to the syntax of Python 3.6, so that an old Python can find a fitting one.
import ctypes.util
import hashlib
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import zipfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Iterator, List, NamedTuple, Optional, Sequence, Union

ROOT: Path  # This is Python 2. Install Python 3.11, and run: python3 bootstrap.py
ROOT = Path(__file__).resolve().parent  # Python 2 stops at the line above, and prints it
VENV = ROOT / ".venv"
FETCHED = ROOT / ".python"
LOCK = ROOT / "constraints.txt"
WINDOWS = sys.platform == "win32"
BIN = VENV / ("Scripts" if WINDOWS else "bin")
PYTHON = BIN / ("python.exe" if WINDOWS else "python")
INSTALLED = VENV / "installed.json"

EXTRAS = ["dask", "deep", "dev", "moabb"]
BUILD_TOOLS = ["hatchling", "editables"]
PIP_INSTALL = ["-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--only-binary", ":all:"]
# For other systems than this: the installed libraries are not theirs, and take most of mypy's time.
MYPY_WITHOUT_LIBRARIES = ["--no-site-packages", "--no-warn-unused-ignores", "--disable-error-code=valid-type"]

# Debian's package for each library that PsychoPy's window and the Qt console load
LIBRARIES = {
    "GL": "libgl1 libgl1-mesa-dri",
    "GLU": "libglu1-mesa",
    "EGL": "libegl1",
    "Xrandr": "libxrandr2",
    "fontconfig": "libfontconfig1",
    "glib-2.0": "libglib2.0-0",
    "dbus-1": "libdbus-1-3",
    "xkbcommon-x11": "libxkbcommon-x11-0",
    "xcb-cursor": "libxcb-cursor0",
    "xcb-icccm": "libxcb-icccm4",
    "xcb-keysyms": "libxcb-keysyms1",
    "xcb-shape": "libxcb-shape0",
}
TEST_PROGRAMS = {"Xvfb": "xvfb", "xdotool": "xdotool", "dbus-daemon": "dbus-daemon", "ip": "iproute2"}

# On Windows, platform.machine() names the processor, not what this Python was built for.
PROBE = """
import importlib.util, json, platform, sys, sysconfig
machine = sysconfig.get_platform() if sys.platform == "win32" else platform.machine()
print(json.dumps([
    getattr(sys, "_base_executable", sys.executable),
    "%d.%d" % sys.version_info[:2],
    machine if sys.maxsize > 2**32 and sys.implementation.name == "cpython" else "another build",
    *[importlib.util.find_spec(name) is not None for name in ("pip", "ensurepip")],
]))
"""

Command = Sequence[Union[str, Path]]


class Interpreter(NamedTuple):
    executable: str  # outside any venv, so that it outlasts a rebuild
    version: str
    machine: str
    has_pip: bool
    makes_venvs: bool


class Target(NamedTuple):
    """The Pythons for which every locked package has a wheel on one system."""

    versions: List[str]  # the preferred one first
    machine: str
    uv_platform: str
    remedy: str

    def fits(self, python: Interpreter) -> bool:
        return python.version in self.versions and python.machine == self.machine


# PsychoPy needs pyWinhook on Windows, which has no wheel for 3.12. Windows on ARM runs x64 programs.
WINDOWS_X64 = Target(
    ["3.11"], "win-amd64", "windows-x86_64-none", "Python 3.11, 64-bit (not ARM64), from python.org"
)
LINUX_X64 = Target(
    ["3.11", "3.12"], "x86_64", "linux-x86_64-gnu", "Python 3.11 or 3.12, with its venv module"
)
MAC_ARM = Target(["3.11", "3.12"], "arm64", "macos-aarch64-none", "Python 3.11 or 3.12 from python.org")
MAC_INTEL = MAC_ARM._replace(machine="x86_64", uv_platform="macos-x86_64-none")


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def succeeds(*command: Union[str, Path], quiet: bool = False) -> bool:
    """Standard output is left to the demo, whose --json must stand alone."""
    output = subprocess.DEVNULL if quiet else sys.stderr
    try:
        return subprocess.call([str(part) for part in command], stdout=output, stderr=output) == 0
    except OSError:
        return False


def output_of(*command: Union[str, Path]) -> str:
    """Empty if the program is absent, fails or hangs."""
    parts = [str(part) for part in command]
    try:
        said = subprocess.check_output(parts, stdin=subprocess.DEVNULL, stderr=subprocess.DEVNULL, timeout=60)
    except (OSError, subprocess.SubprocessError):
        return ""
    return said.decode(sys.getfilesystemencoding(), "surrogateescape")


def file_name(text: str) -> str:
    """A path from a newer Python. With no locale set, 3.6 takes file names for ASCII, and they for UTF-8."""
    try:
        return os.fsdecode(os.fsencode(text))
    except UnicodeEncodeError:
        return os.fsdecode(text.encode())


# The system


def this_system() -> Target:
    if sys.platform == "win32":
        if "PROGRAMFILES(X86)" not in os.environ:
            sys.exit("evospell needs 64-bit Windows.")
        return WINDOWS_X64
    kernel = os.uname()
    if sys.platform == "darwin":
        return mac_target(kernel.release, kernel.version)
    try:
        glibc = os.confstr("CS_GNU_LIBC_VERSION")
    except (OSError, ValueError):
        glibc = None
    return linux_target(kernel.machine, glibc or "")


def mac_target(darwin_release: str, kernel: str) -> Target:
    if int(darwin_release.split(".")[0]) < 23:
        sys.exit("evospell needs macOS 14 or later, as PyQt6 has no wheel for an older one.")
    return MAC_ARM if "ARM64" in kernel else MAC_INTEL  # the kernel's name holds under Rosetta too


def linux_target(machine: str, glibc: str) -> Target:
    if machine != "x86_64":
        sys.exit(f"On Linux, evospell needs an x86-64 computer: Psychtoolbox has no wheel for {machine}.")
    if [int(number) for number in re.findall(r"\d+", glibc)] < [2, 34]:
        sys.exit("evospell needs glibc 2.34 or later for PyQt6's wheel, as in Ubuntu 22.04 or Debian 12.")
    return LINUX_X64


def apt_install(packages: str) -> bool:
    if sys.platform != "linux":
        return False
    sudo = [] if os.geteuid() == 0 else ["sudo", "-n"]
    apt = [*sudo, "env", "DEBIAN_FRONTEND=noninteractive", "apt-get"]
    say(f"Installing system packages: {packages}")
    succeeds(*apt, "update", quiet=True)
    return succeeds(*apt, "install", "-y", *packages.split(), quiet=True)


def install_system_packages(testing: bool) -> None:
    missing = [packages for name, packages in LIBRARIES.items() if not ctypes.util.find_library(name)]
    if testing:
        missing += [package for program, package in TEST_PROGRAMS.items() if not shutil.which(program)]
    names = " ".join(missing)
    if missing and not apt_install(names):
        say("That was not permitted, and windows may not open. On Debian or Ubuntu, paste this line:")
        say(f"  sudo apt-get update && sudo apt-get install -y {names}")


# A fitting Python


def probe(*command: Union[str, Path]) -> Optional[Interpreter]:
    """None for what only looks like a Python, such as the Microsoft Store's alias or an idle pyenv shim."""
    try:
        return Interpreter(*json.loads(output_of(*command, "-I", "-c", PROBE).splitlines()[-1]))
    except (IndexError, TypeError, ValueError):
        return None


def pythons_under(folder: Path, pattern: str = "*") -> List[Path]:
    return sorted(folder.glob(pattern + ("/python.exe" if WINDOWS else "/bin/python3")), reverse=True)


def candidates(target: Target) -> Iterator[Command]:
    yield [sys.executable]
    home = Path(os.path.expanduser("~"))  # noqa: PTH111, as Path.home() raises for a user with no home
    pyenv = Path(os.environ.get("PYENV_ROOT", home / (".pyenv/pyenv-win" if WINDOWS else ".pyenv")))
    uv = home / ("AppData/Roaming" if WINDOWS else ".local/share") / "uv" / "python"
    for version in target.versions:
        names = [f"python{version}.exe", "python.exe"] if WINDOWS else [f"python{version}"]
        paths = [Path(folder, name) for folder in os.get_exec_path() for name in names]
        if WINDOWS:
            yield ["py", f"-{version}"]
            for folder in (home / "AppData/Local/Programs/Python", Path(os.environ.get("PROGRAMW6432", ""))):
                paths += pythons_under(folder, "Python" + version.replace(".", ""))
        paths += pythons_under(pyenv / "versions", f"{version}.*")
        for folder in (FETCHED, uv):
            paths += pythons_under(folder, f"cpython-{version}.*")
        yield from ([path] for path in paths)


def find_python(target: Target) -> Optional[Interpreter]:
    """One that can make a venv, if there is such a one."""
    without_venv = None
    for command in candidates(target):
        python = probe(*command)
        if python and target.fits(python):
            if python.makes_venvs:
                return python
            without_venv = without_venv or python
    return without_venv


def locked_version(name: str) -> str:
    return re.findall(rf"^{name}==\S+", LOCK.read_text("ascii"), re.MULTILINE)[0]


def get_uv(scratch: Path) -> Optional[str]:
    """The user's uv, or else the program out of its wheel, which runs whatever this Python's age."""
    own = shutil.which("uv")
    if own:
        return own
    download = ["-m", "pip", "download", "--only-binary", ":all:", "--python-version", "311"]
    download += ["--dest", str(scratch), locked_version("uv")]
    if not succeeds(sys.executable, *download, quiet=True):  # its pip may be absent, or too old
        make_venv = [sys.executable, "-m", "venv", str(scratch / "venv")]
        if not succeeds(*make_venv, quiet=True) and apt_install("python3-venv"):
            succeeds(*make_venv, quiet=True)
        python = scratch / "venv" / PYTHON.relative_to(VENV)
        succeeds(python, *PIP_INSTALL, "pip==21.3.1; python_version < '3.10'", quiet=True)  # the last for 3.6
        if not succeeds(python, *download, quiet=True):
            return None
    program = scratch / ("uv.exe" if WINDOWS else "uv")
    with zipfile.ZipFile(str(next(scratch.glob("uv-*.whl")))) as wheel:
        member = next(name for name in wheel.namelist() if name.endswith(f"/scripts/{program.name}"))
        program.write_bytes(wheel.read(member))
    program.chmod(0o755)
    return str(program)


def fetch_python(target: Target) -> None:
    say(f"Fetching Python {target.versions[0]} into {FETCHED.name}, as this computer has none that fits.")
    settings = {  # nothing outside this folder is to change
        "UV_PYTHON_INSTALL_DIR": str(FETCHED),
        "UV_PYTHON_INSTALL_BIN": "0",
        "UV_PYTHON_INSTALL_REGISTRY": "0",
        "UV_NO_CACHE": "1",
    }
    with tempfile.TemporaryDirectory() as scratch:
        uv = get_uv(Path(scratch))
        if uv:
            request = [uv, "python", "install", f"cpython-{target.versions[0]}-{target.uv_platform}"]
            with suppress(OSError):
                quiet = subprocess.DEVNULL
                subprocess.call(request, env={**os.environ, **settings}, stdout=quiet, stderr=quiet)


def fitting_python(target: Target) -> str:
    python = find_python(target)
    if python and not python.makes_venvs:  # Debian and Ubuntu ship that module apart
        apt_install(f"python{python.version}-venv")
        python = find_python(target)
    if not (python and python.makes_venvs):
        fetch_python(target)
        python = find_python(target)
    if python and not python.makes_venvs and target == LINUX_X64:
        sys.exit(f"Python cannot make a venv. Run: sudo apt-get install -y python{python.version}-venv")
    if not (python and python.makes_venvs):
        sys.exit(f"No fitting Python was found or could be fetched. Install {target.remedy}, and try again.")
    return file_name(python.executable)


# The virtual environment


def venv_was_moved() -> bool:
    """Its scripts name their Python by an absolute path, so they would fail, or run the original's."""
    settings = (VENV / "pyvenv.cfg").read_text("utf-8", "replace")
    made = re.search(r'^command = .* -m venv (?:--[\w-]+(?:="[^"]*")? )*(.+)$', settings, re.MULTILINE)
    if not made:  # another tool made it
        return False
    place = Path(file_name(made.group(1)))
    return not (place.exists() and place.samefile(VENV))


def venv_fault(target: Target) -> Optional[str]:
    python = probe(PYTHON)
    if not python:
        return "its Python does not start"
    if not target.fits(python):
        return f"its Python ({python.version}, {python.machine}) does not fit"
    if not python.has_pip:
        return "it has no pip"
    return "it was made in another folder" if venv_was_moved() else None


def venv_in_use() -> bool:
    if WINDOWS:  # a running program cannot be opened for writing
        try:
            for program in BIN.glob("*.exe"):
                program.open("r+b").close()
        except PermissionError:
            return True
        return False
    ours = {str(os.getpid()), str(os.getppid())}
    processes = output_of("ps", "-A", "-ww", "-o", "pid=", "-o", "args=").splitlines()
    return any(f" {BIN}/" in line and line.split()[0] not in ours for line in processes)


def remove_venv() -> None:
    if VENV.resolve() != VENV:
        sys.exit(f"{VENV} is a link to an environment that does not fit. Remove the link, and try again.")
    if venv_in_use():
        sys.exit(
            "A program is running from .venv. Close it, run `deactivate` if .venv is active, and try again."
        )
    # pyvenv.cfg goes last, so that what an interruption leaves is still known for a venv.
    for entry in sorted(VENV.iterdir(), key=lambda entry: entry.name == "pyvenv.cfg"):
        if entry.is_dir() and not entry.is_symlink():
            shutil.rmtree(str(entry))
        else:
            entry.unlink()


def prepare_venv(target: Target) -> None:
    exists = (VENV / "pyvenv.cfg").is_file()
    if exists:
        mend_path_file()  # a bare `pip install -e` may have left one that keeps Python from starting
        fault = venv_fault(target)
        if not fault:
            return
        say(f"Rebuilding .venv, as {fault}.")
    elif VENV.is_symlink() or VENV.is_file() or any(path.is_file() for path in VENV.rglob("*")):
        sys.exit(f"{VENV} is not a virtual environment. Move it away, and try again.")
    python = fitting_python(target)  # first, so that nothing is deleted in vain
    if exists:
        remove_venv()
    if not succeeds(python, "-m", "venv", VENV):
        sys.exit("Could not make .venv, as shown above. Mend the cause and run this command again.")


def mend_path_file() -> None:
    """Name this folder in ASCII: pip writes the .pth file in UTF-8, and Python reads it in the locale's."""
    folder = os.fsencode(ROOT)
    line = f"import os, sys; sys.path.append(os.fsdecode({folder!r}))\n".encode("ascii")
    for site in ("Lib/site-packages", "lib/python*/site-packages"):
        for path in VENV.glob(f"{site}/*evospell.pth"):
            if max(path.read_bytes(), default=0) > 127:
                path.write_bytes(line)


def install(target: Target, extras: List[str]) -> None:
    prepare_venv(target)
    inputs = (ROOT / "pyproject.toml").read_bytes() + LOCK.read_bytes() + os.fsencode(ROOT)
    digest = hashlib.sha256(inputs).hexdigest()
    try:
        installed = json.loads(INSTALLED.read_text("ascii"))
    except (OSError, ValueError):
        installed = {"digest": None, "extras": []}
    if installed["digest"] == digest and set(extras) <= set(installed["extras"]):
        return
    extras = sorted({*extras, *installed["extras"]} & set(EXTRAS))  # earlier ones follow the lock too
    INSTALLED.write_text(json.dumps({**installed, "digest": None}), "ascii")
    say("Installing into .venv. The first time, this takes a few minutes.")
    pip = [str(PYTHON), *PIP_INSTALL, "--constraint", LOCK.name]  # relative, as pip parses it as a URL
    project = f".[{','.join(extras)}]" if extras else "."
    # An isolated build would take the newest backend, whatever the lock says.
    for wanted in (BUILD_TOOLS, ["--no-build-isolation", "--editable", project]):
        if subprocess.call([*pip, *wanted], cwd=str(ROOT), stdout=sys.stderr):
            sys.exit("pip failed, as shown above. Check the network, close programs of .venv, and try again.")
    mend_path_file()
    INSTALLED.write_text(json.dumps({"digest": digest, "extras": extras}), "ascii")


# The commands


def test(options: List[str]) -> int:
    """With --quick, types are checked for this system alone, and the tests marked slow are left out."""
    quick = "--quick" in options
    checks = [["ruff", "check"], ["ruff", "format", "--check"], ["lint-imports"]]
    for system in [sys.platform] if quick else ["linux", "win32", "darwin"]:
        # With one cache, each would evict the last.
        mypy = ["mypy", "--platform", system, "--cache-dir", f".mypy_cache/{system}"]
        checks.append(mypy if system == sys.platform else mypy + MYPY_WITHOUT_LIBRARIES)
    # Live runs mostly wait, so there are more workers than cores. Small chunks let all finish together.
    pytest = ["pytest", "-n", "3" if quick else "4", "--maxschedchunk", "20"]
    pytest += ["-m", "not slow"] if quick else []
    pytest += [option for option in options if option != "--quick"]

    def fails(command: List[str]) -> bool:
        say(" ".join(command))
        # The checkers draw boxes that a Windows code page lacks. The tests keep the user's encoding.
        environment = None if command is pytest else {**os.environ, "PYTHONIOENCODING": "utf-8"}
        return bool(subprocess.call([str(BIN / command[0]), *command[1:]], cwd=str(ROOT), env=environment))

    with ThreadPoolExecutor(3) as pool:  # each checker uses one core
        checked = pool.map(fails, checks)
        if not quick:  # a slow test uses mypy's cache
            pool.shutdown()
        tested = fails(pytest)
    outcomes = [*checked, tested]
    commands = [*checks, pytest]
    failed = [" ".join(commands[index][:3]) for index, failure in enumerate(outcomes) if failure]
    if failed:
        say(f"Failed: {'; '.join(failed)}")
    return int(bool(failed))


def demo(options: List[str]) -> int:
    with subprocess.Popen([str(PYTHON), "-m", "evospell", "demo", *options]) as process:
        while True:
            try:
                return process.wait()
            except KeyboardInterrupt:
                continue  # the demo got it too, and is saving its run


def main(arguments: List[str]) -> int:
    action, *options = arguments or [""]
    if action not in ("demo", "test", "install"):
        say(__doc__)
        return 0 if action in ("-h", "--help") else 2
    extras = {"demo": [], "test": EXTRAS, "install": " ".join(options).replace(",", " ").split()}[action]
    for name in extras:
        if name not in EXTRAS:
            sys.exit(f"There is no extra named {name}. The extras are {', '.join(EXTRAS)}.")
    target = this_system()
    if target == MAC_INTEL and "deep" in extras:
        sys.exit(
            "PyTorch has no wheel for Intel Macs, so `deep` and the tests cannot run here. The demo can."
        )
    if sys.platform == "linux":
        install_system_packages(testing=action == "test")
    try:
        install(target, extras)
    except OSError as error:
        sys.exit(f"Could not install into .venv: {error}. Mend the cause and run this command again.")
    if action == "install":
        say(f"Ready. The command is {BIN / 'evospell'}")
        return 0
    return test(options) if action == "test" else demo(options)


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
