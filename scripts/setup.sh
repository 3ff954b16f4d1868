# shellcheck shell=bash
# Set-up shared by run.sh, test.sh, lint.sh and .ci/run, which source it.
# It never changes directory, reads standard input or writes to standard output: those belong to the program.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." >/dev/null && pwd -P)
jobs=${CMAKE_BUILD_PARALLEL_LEVEL:-$(nproc)}

build_packages=(g++ cmake ninja-build pkg-config libopenmpi-dev openmpi-bin libhwloc-dev libnuma-dev
    libspdlog-dev libcli11-dev libtomlplusplus-dev nlohmann-json3-dev libcereal-dev libmetis-dev zlib1g-dev)
test_packages=(catch2 python3 python3-pytest metis strace iverilog)
# For the tests that make hosts and a Slurm cluster of their own, which only root can run.
cluster_packages=(iproute2 slurmctld slurmd slurm-client)
lint_packages=(clang-format-19 clang-tidy-19 flake8 mypy shellcheck)
# For scripts/check_package.py.
packaging_packages=(dpkg-dev file git make)

say() { printf 'weft: %s\n' "$*" >&2; }

apt_install() {
    local apt=(env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=120)
    if ((EUID != 0)); then
        command -v sudo >/dev/null || return 1
        apt=(sudo "${apt[@]}")
    fi
    # One unreachable source fails the update, though the others may have all that is needed.
    "${apt[@]}" update || true
    "${apt[@]}" install -y --no-install-recommends "$@"
} >&2 </dev/null

# without_services COMMAND...: Debian starts a daemon as it installs it, unless policy-rc.d answers 101.
# A policy that the machine has already is left to decide.
without_services() (
    policy=/usr/sbin/policy-rc.d
    if ((EUID == 0)) && [[ ! -e $policy && ! -L $policy ]]; then
        trap 'rm -f "$policy"' EXIT
        printf '#!/bin/sh\nexit 101\n' >"$policy"
        chmod +x "$policy"
    fi
    "$@"
)

# install_packages build|test|lint: each level includes the ones before it.
install_packages() {
    local wanted=("${build_packages[@]}") missing=() package installed
    [[ $1 == build ]] || wanted+=("${test_packages[@]}")
    [[ $1 == build ]] || ((EUID != 0)) || wanted+=("${cluster_packages[@]}")
    [[ $1 != lint ]] || wanted+=("${lint_packages[@]}" "${packaging_packages[@]}")
    if ! command -v dpkg-query >/dev/null; then
        say "this is not Debian, so install the equivalents of these yourself: ${wanted[*]}"
        return
    fi

    installed=$(dpkg-query -W -f ' ${Package}=${db:Status-Status} ')
    for package in "${wanted[@]}"; do
        [[ $installed == *" $package=installed "* ]] || missing+=("$package")
    done
    ((${#missing[@]} > 0)) || return 0

    say "installing ${missing[*]}"
    if ! without_services apt_install "${missing[@]}"; then
        say "cannot install the missing packages. As root, run:"
        say "  apt-get update && apt-get install ${missing[*]}"
        exit 1
    fi
}

# configure FOLDER [NAME=VALUE...]: does nothing if the folder already has those settings.
configure() {
    local folder=$1 setting current=true generator=()
    shift
    # Most of a file's compile time goes on headers, so sixteen to a unit builds several times as fast.
    set -- "$@" CMAKE_UNITY_BUILD=ON CMAKE_UNITY_BUILD_BATCH_SIZE=16
    for setting in "$@"; do
        grep -qsx "${setting%%=*}:[A-Z]*=${setting#*=}" "$folder/CMakeCache.txt" || current=false
    done
    if $current && [[ -f $folder/build.ninja || -f $folder/Makefile ]]; then return; fi
    # A folder that somebody has configured keeps its generator.
    [[ -f $folder/CMakeCache.txt ]] || generator=(-G Ninja)
    cmake -S "$root" -B "$folder" --log-level=WARNING "${generator[@]}" "${@/#/-D}"
} >&2 </dev/null

# configure_release [NAME=VALUE...]: the optimised build in build/.
configure_release() { configure "$root/build" CMAKE_BUILD_TYPE=Release WEFT_SANITIZE= "$@"; }

# build FOLDER [TARGET...]: everything, if no target is named.
build() {
    local folder=$1
    shift
    cmake --build "$folder" --parallel "$jobs" --target "${@:-all}"
} >&2 </dev/null

# in_turn COMMAND...: scripts that start together, as under mpirun, must not install or build at once.
in_turn() {
    {
        flock 9 || say "cannot lock $root, so do not start two builds at once"
        "$@" 9<&-
    } 9<"$root"
}
