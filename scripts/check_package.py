#!/usr/bin/python3
"""Uses Weft as an outsider would, in a temporary folder: installed, through pkg-config, from the Debian
package and through FetchContent. Then follows docs/tutorial.md. Needs a finished build. Exits 1 on a failure.
"""

import importlib.util
import json
import os
import re
import shlex
import shutil
import sys
import tempfile
from pathlib import Path

from checks.user import JOBS, ROOT, User, expect, parser_for, run_checks

# For a run to time 20,000. Shorter ones are noisier, and fall short because they start empty.
JACKSON_TOLERANCE = 0.01
# A depot that gets r parcels an hour is an M/M/1 queue. By Little's law 3r + r / (1 - r) = 1; this is 1 / r.
TUTORIAL_HOURS = 6 / (5 - 13 ** 0.5)
# A message, and the few lines with which the compiler says where it arose.
MOST_ERROR_LINES = 15

# Compiled beside the template, with -Werror. The unused parameter fails if Weft's warning flags leak.
USER_FILES = {
    "config.h": "#define USER_CONFIG 1\n",
    "user.cpp": """#include <weft/weft.hpp>
#include "config.h"
static_assert(USER_CONFIG == 1 && __cplusplus >= 202002L);
#if __has_include("kernel/common.hpp") || __has_include(<mpi.h>)
#error internal include paths leak
#endif
int user_function(int unused) { return 0; }
""",
}
USER_PROJECT = """cmake_minimum_required(VERSION 3.22)
project(user LANGUAGES CXX)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
include_directories(BEFORE ${{CMAKE_SOURCE_DIR}})
{fetch}
add_subdirectory(template)
target_sources(my_model PRIVATE user.cpp)
target_compile_options(my_model PRIVATE -Werror)
"""
FETCH = """include(FetchContent)
FetchContent_Declare(weft GIT_REPOSITORY {url} GIT_TAG main)
FetchContent_MakeAvailable(weft)
if(TARGET weft_models OR TARGET weft_test_main OR CMAKE_BUILD_TYPE)
  message(FATAL_ERROR "Weft added its models or tests, or chose the build type")
endif()
"""

MISTAKEN_MODEL = """#include <weft/weft.hpp>
struct Known {};
struct Other {};
struct Cell {
    MEMBERS
    void start(weft::Context& ctx) { ctx.send(0, 1, Other{}); }
    void handle(const Known&, weft::Context&) {}
};
struct Cells {
    void build(weft::Builder& builder) const { builder.add<Cell>(1); }
};
int main(int argc, char** argv) { return weft::main(argc, argv, {weft::model<Cells>("cells", "")}); }
"""
COMPILE_ERRORS = {
    "std::vector<int> seen;": "state cannot be saved. Make it trivially copyable; or",
    "using Events = weft::Events<Known, Other>;": "each listed event needs `void handle(",
}
PYTHON_USER = """import os, pathlib, sys, weft
assert weft.find_program().samefile(os.environ["PREFIX"] + "/bin/weft"), weft.find_program()
assert pathlib.Path(weft.__file__).with_name("py.typed").exists()
assert weft.run("phold", lps=16, end=5).figures["committed_events"] > 0
assert weft.sweep(program=sys.argv[1], replications=2, end=100).runs["jobs"].min() > 0
"""


def build_beside_own_config(user: User, template: Path, fetch: str = "", options: str = "") -> None:
    shutil.copytree(template, user.folder / "template")
    user.write({**USER_FILES, "CMakeLists.txt": USER_PROJECT.format(fetch=fetch)})
    user.run(f"cmake -B build -G Ninja {options} && cmake --build build --parallel {JOBS}")
    entries = json.loads((user.folder / "build/compile_commands.json").read_text())
    own = [entry["command"] for entry in entries if "my_model.dir" in entry["command"]]
    expect(own and all("-ffp-contract=off" in command for command in own), f"contraction is on: {own}")
    user.run_template("build/template/my_model")


def can_import(*packages: str) -> bool:
    missing = [package for package in packages if importlib.util.find_spec(package) is None]
    if missing:
        expect(os.environ.get("CI") != "true", f"{missing[0]} is missing, and CI may not skip this check")
        print(f"skipping the Python package: {missing[0]} is not installed", flush=True)
    return not missing


def run_from_python(user: User, folder: str, model: str) -> None:
    """With neither WEFT nor PATH to go by, the package in `folder` must find the program beside it."""
    if not can_import("pandas"):
        return
    user.write({"use.py": PYTHON_USER})
    user.run(f'WEFT= PATH=/nowhere PYTHONPATH="$PREFIX/{folder}" "{sys.executable}" -B use.py {model}')


def installed(user: User) -> None:
    user.run('cp -r "$PREFIX/share/weft/template/." . && cmake -B build -G Ninja && cmake --build build')
    user.run_template("build/my_model")
    run_from_python(user, "share/weft/python", "build/my_model")
    user.run("build/my_model run --end 20000 --sync sequential --summary long.json")
    results = json.loads((user.folder / "long.json").read_text())["results"]
    # Two visits of 1 / (1 - 0.6) each, and one trip between them.
    expect(abs(results["jackson_time_in_network"] - 6) < 1e-9, f"wrong formula: {results}")
    expect(abs(results["time_in_network"] / 6 - 1) < JACKSON_TOLERANCE, f"far from Jackson: {results}")
    expect(abs(results["jobs_at_station_mean"] / results["jackson_jobs_at_station"] - 1) < JACKSON_TOLERANCE,
           f"far from Jackson: {results}")
    user.run("""data=$PREFIX/share/weft
        weft run logic --config "$data/configs/logic-small.toml" --output out.txt
        cmp out.txt "$data/configs/circuits/multiplier.expected"
        for config in "$data"/configs/*-small.toml; do
            weft run "$(basename "$config" -small.toml)" --config "$config" --end 1
        done
        weft run combat --scenario "$data/configs/scenarios/skirmish.txt" --end 1
        test -x "$data/slurm/srun.sh" -a -x "$data/slurm/mpirun.sh"
        ! grep -rIF -e "$ROOT/" -e "$BUILD/" "$PREFIX"/lib*""")


def pkg_config(user: User) -> None:
    user.write(USER_FILES)
    user.run("""pkg-config --cflags weft | grep -e -ffp-contract=off
        c++ -Werror -I. "$PREFIX/share/weft/template/my_model.cpp" user.cpp \\
            $(pkg-config --cflags --libs weft) -o my_model""")
    user.run_template("./my_model")


def mistakes(user: User) -> None:
    for members, message in COMPILE_ERRORS.items():
        user.write({"bad.cpp": MISTAKEN_MODEL.replace("MEMBERS", members)})
        errors = user.run("LC_ALL=C c++ -fsyntax-only bad.cpp $(pkg-config --cflags weft)", code=1)
        expect(message in errors and errors.count("error:") == 1, f"not one clear error:\n{errors}")
        expect(len(errors.splitlines()) <= MOST_ERROR_LINES, f"a long error:\n{errors}")
    # Which LP an event goes to is known only in the run.
    user.write({"bad.cpp": MISTAKEN_MODEL.replace("MEMBERS", "")})
    user.run("c++ bad.cpp $(pkg-config --cflags --libs weft) -o bad")
    errors = user.run("./bad run --threads 1 --quiet", code=1)
    expect("give its receiver `void handle(const Other&" in errors and len(errors.splitlines()) == 1, errors)


def debian_package(user: User) -> None:
    user.run('cpack --config "$BUILD/CPackConfig.cmake" && dpkg-deb -x weft_*.deb unpacked')
    user.prefix = user.folder / "unpacked/usr"
    user.run('"$PREFIX/bin/weft" run logic --config "$PREFIX/share/weft/configs/logic-small.toml" --end 1')
    build_beside_own_config(user, user.prefix / "share/weft/template")
    user.run('grep -F "weft_DIR:PATH=$PREFIX/" build/CMakeCache.txt')
    run_from_python(user, "lib/python3/dist-packages", "build/template/my_model")

    # Whichever package has a file that a model is built with must be a dependency.
    depends = {entry.split()[0] for entry in user.run("dpkg-deb -f weft_*.deb Depends").split(",")}
    flags = shlex.split(user.run("pkg-config --libs weft"))
    libraries = [flag for flag in flags if flag.endswith(".so")]
    expect(len(libraries) >= 7, f"a library is missing from {flags}")
    for file in [*libraries, "*/cereal/cereal.hpp"]:
        owners = {line.split(":")[0] for line in user.run(f"dpkg-query -S {shlex.quote(file)}").splitlines()}
        expect(owners & depends, f"{file} is in {owners}, but the package depends on {depends}")
    expect("libstdc++6" in depends, f"the program's shared libraries are not among {depends}")


def fetch_content(user: User) -> None:
    # A repository of the files as they are now, committed or not.
    origin = user.folder / "origin"
    shutil.copytree(ROOT, origin, ignore=lambda folder, names: [
        name for name in names if Path(folder) == ROOT and name.startswith((".", "build"))])
    user.run("cd origin && git init -q -b main && git add . && "
             "git -c user.name=check -c user.email=check@localhost -c commit.gpgsign=false commit -qm Weft")
    user.prefix = None
    build_beside_own_config(user, origin / "models/template", FETCH.format(url=origin.as_uri()),
                            "-DCMAKE_UNITY_BUILD=ON -DCMAKE_UNITY_BUILD_BATCH_SIZE=16")


def tutorial(user: User) -> None:
    """Saves each listing under the last name before it, and runs each sh block, but for its sbatch lines."""
    text = (ROOT / "docs/tutorial.md").read_text()
    plots = can_import("pandas", "matplotlib")
    printed = ""
    for block in re.finditer(r"^```(\w+)\n(.*?)^```$", text, re.MULTILINE | re.DOTALL):
        language, body = block.groups()
        if language == "sh":
            body = body.replace(" python3 ", f' "{sys.executable}" -B ' if plots else " true ")
            printed += user.run(re.sub(r"^sbatch .*$", "", body, flags=re.MULTILINE))
        else:
            user.write({re.findall(r"Save this as `(.+?)`", text[:block.start()])[-1]: body})

    # What its prose promises.
    page = (user.folder / "blocks/report.html").read_text()
    expect(re.search(r"(49|50|51)% of events cross ranks", page), "the report does not advise a partition")
    expect("<figcaption>hours" in page, "the report lacks the model's statistics")
    expect("Busy seconds by worker" in page and "Events between ranks" in page, "the report lacks a chart")
    parts = json.loads((user.folder / "parts.json").read_text())
    expect(parts["remote_events"] < 0.05 * parts["committed_events"], "the partition did not help")
    expect(abs(parts["results"]["hours_mean"] - TUTORIAL_HOURS) < 0.05, f"wrong results: {parts['results']}")
    expect("most speed-up" in printed and "exit code 75" in printed, printed)
    expect((user.folder / "tables/exports.csv").read_text().count("\n") > 1000, "the table lacks rows")
    expect((user.folder / "runs.csv").read_text().count("\n") == 1 + 80, "the study lacks runs")
    expect(not plots or "LineCollection" in (user.folder / "hours.svg").read_text(), "no error bars")


# Longest first, so that parallel checks end together.
CHECKS = {check.__name__: check
          for check in (fetch_content, tutorial, debian_package, installed, mistakes, pkg_config)}


def main() -> int:
    arguments = parser_for(__doc__, CHECKS).parse_args()
    build = arguments.build.resolve()
    with tempfile.TemporaryDirectory(prefix="weft-package-") as name:
        folder = Path(name).resolve()
        # Moving the prefix shows that nothing in it knows where it was installed.
        User(folder, build, None).run('cmake --install "$BUILD" --prefix "$PWD/first" && mv first prefix')
        return run_checks([CHECKS[check] for check in arguments.only], folder, build, folder / "prefix")


if __name__ == "__main__":
    sys.exit(main())
