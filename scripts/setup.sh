# shellcheck shell=bash
# Set-up shared by the other scripts and .ci/run, which source it.
# It never changes directory, reads standard input or writes to standard output: those belong to the program.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." >/dev/null && pwd -P)
jobs=${CMAKE_BUILD_PARALLEL_LEVEL:-$(nproc)}

# The libraries that the source bundle carries, each with its folder under /usr/include.
declare -A header_folders=([libfmt-dev]=fmt [libspdlog-dev]=spdlog [libcli11-dev]=CLI [libcereal-dev]=cereal
    [libtomlplusplus-dev]=toml++ [nlohmann-json3-dev]=nlohmann)
build_packages=(g++ cmake ninja-build pkg-config libopenmpi-dev openmpi-bin libhwloc-dev libnuma-dev
    libmetis-dev zlib1g-dev "${!header_folders[@]}")
test_packages=(catch2 python3 python3-pytest metis strace)
# These work only where they are installed. Without them a few tests skip.
installed_test_packages=(iverilog mpich python3-pandas python3-matplotlib)
# For the tests that make hosts and a Slurm cluster of their own, which only root can run.
cluster_packages=(iproute2 slurmctld slurmd slurm-client)
lint_packages=(clang-format-19 clang-tidy-19 flake8 mypy shellcheck)
# For scripts/check_package.py and scripts/check_cluster.py.
packaging_packages=(dpkg-dev file git make clang-19 libmpich-dev)

say() { printf 'weft: %s\n' "$*" >&2; }

# shellcheck source=scripts/unpack.sh
source "$root/scripts/unpack.sh"

is_installed() { [[ $(dpkg-query -W -f ' ${db:Status-Status}' "$1" 2>/dev/null) == *" installed"* ]]; }

# Sites report a failed sudo, so it asks for a password only of an administrator.
may_be_root() {
    ((EUID == 0)) && return
    command -v sudo >/dev/null || return
    sudo -n true 2>/dev/null || [[ -t 2 && " $(id -Gn) " =~ \ (sudo|admin|wheel)\  ]]
}

as_root() { if ((EUID == 0)); then "$@"; else sudo "$@"; fi; }

apt_install() {
    local apt=(as_root env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=120)
    # One unreachable source fails the update, though the others may have all that is needed.
    "${apt[@]}" update || true
    "${apt[@]}" install -y --no-install-recommends "$@"
} >&2 </dev/null

# Without sysvinit's numbers, which a new service may change for the others.
started_at_boot() {
    find /etc/systemd/system/*.wants /etc/rc?.d -type l ! -name 'K*' 2>/dev/null |
        sed 's,^/etc/rc..d/S[0-9][0-9],/etc/init.d/,' | sort -u || true
}

# without_services COMMAND...: Debian starts a daemon as it installs it, unless policy-rc.d answers 101, and
# has it start at every boot. A policy that the machine has already is left to decide the first.
without_services() (
    policy=/usr/sbin/policy-rc.d
    if ((EUID == 0)) && [[ ! -e $policy && ! -L $policy ]]; then
        trap 'rm -f "$policy"' EXIT
        printf '#!/bin/sh\nexit 101\n' >"$policy"
        chmod +x "$policy"
    fi
    enabled=$(started_at_boot)
    status=0
    "$@" || status=$?
    while read -r link; do
        case $link in
            /etc/systemd/*) as_root rm -f "$link" ;;
            /etc/init.d/*) as_root /usr/sbin/update-rc.d "${link##*/}" disable ;;
        esac
    done < <(comm -13 <(echo "$enabled") <(started_at_boot)) >&2
    exit "$status"
)

# provide_packages PACKAGE...: installs those that are missing, or else unpacks them.
provide_packages() {
    local missing=() lacking=() package
    for package; do
        is_installed "$package" || is_unpacked "$package" || missing+=("$package")
    done
    for package in "${missing[@]}"; do site_has "$package" || lacking+=("$package"); done
    if ((EUID == 0 && ${#missing[@]} > 0)) || { ((${#lacking[@]} > 0)) && may_be_root; }; then
        say "installing ${missing[*]}"
        without_services apt_install "${missing[@]}" && return
    fi
    if ((${#lacking[@]} > 0)) && ! { ((EUID != 0)) && unpack_packages "${lacking[@]}"; }; then
        say "cannot get the missing packages. Either have root run"
        say "  apt-get update && apt-get install ${lacking[*]}"
        say "or build the source bundle, which needs no network: see docs/install.md"
        exit 1
    fi
}

# install_packages build|test|lint: each level includes the ones before it. The bundle has what a build needs.
install_packages() {
    local wanted=()
    [[ -d $root/third_party ]] || wanted+=("${build_packages[@]}")
    [[ $1 == build ]] || wanted+=("${test_packages[@]}")
    [[ $1 == build ]] || ! may_be_root || wanted+=("${installed_test_packages[@]}")
    [[ $1 == build ]] || ((EUID != 0)) || wanted+=("${cluster_packages[@]}")
    [[ $1 != lint ]] || wanted+=("${lint_packages[@]}" "${packaging_packages[@]}")
    if command -v dpkg-query >/dev/null; then
        provide_packages "${wanted[@]}"
    elif ((${#wanted[@]} > 0)); then
        say "this is not Debian, so provide the like of these, or use the source bundle: ${wanted[*]}"
    fi
    use_unpacked
}

is_configured() { [[ -f $1/build.ninja || -f $1/Makefile ]]; }

# configure FOLDER [NAME=VALUE...]: does nothing if the folder already has those settings.
configure() {
    local folder=$1 setting current=true generator=()
    shift
    # Most of a file's compile time goes on headers, so sixteen to a unit builds several times as fast.
    set -- "$@" CMAKE_UNITY_BUILD=ON CMAKE_UNITY_BUILD_BATCH_SIZE=16
    [[ ! -f $unpacked/list ]] || set -- "$@" "CMAKE_EXE_LINKER_FLAGS=${LDFLAGS:+$LDFLAGS }$(unpacked_link_flags)"
    for setting in "$@"; do
        [[ $(grep -s "^${setting%%=*}:" "$folder/CMakeCache.txt") == *:*="${setting#*=}" ]] || current=false
    done
    if $current && is_configured "$folder"; then return; fi
    # A folder that somebody has configured keeps its generator.
    [[ -f $folder/CMakeCache.txt ]] || ! command -v ninja >/dev/null || generator=(-G Ninja)
    cmake -S "$root" -B "$folder" --log-level=NOTICE "${generator[@]}" "${@/#/-D}"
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
