#!/usr/bin/env bash
# Usage: scripts/lint.sh
# Runs every linter on the whole project, and fails at the end if any of them complained.
set -euo pipefail
# shellcheck source=scripts/setup.sh
source "$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")/setup.sh"

in_turn install_packages lint
in_turn configure_release WEFT_TESTS=ON
cd "$root"

# sources FIND_TESTS...: zero-terminated paths, largest first, so that parallel jobs end together.
sources() {
    find . \( -path './build*' -o -path './.?*' \) -prune -o -type f \( "$@" \) -printf '%s %P\0' |
        sort -znr | cut -zd' ' -f2-
}

# The build's unity files, and every source that is in none of them.
units() {
    local unity source
    mapfile -t unity < <(sed -n 's/^ *"file": "\(.*unity_[0-9]*_cxx.cxx\)".*/\1/p' build/compile_commands.json)
    printf '%s\0' "${unity[@]}"
    while read -rd '' source; do
        grep -qF "\"$root/$source\"" "${unity[@]}" || printf '%s\0' "$source"
    done < <(sources -name '*.cpp')
}

failed=()
# check LINTER [XARGS_OPTIONS...] COMMAND...: runs the command on the paths from standard input.
check() {
    local linter=$1 start=$SECONDS
    shift
    xargs -0r "$@" || failed+=("$linter")
    say "$linter: $((SECONDS - start)) s"
}

check clang-format clang-format-19 --dry-run --Werror < <(sources -name '*.[ch]pp')
check layers scripts/check_layers.py < <(printf '%s\0' "$root")
check flake8 /usr/bin/python3 -m flake8 < <(sources -name '*.py')
check mypy /usr/bin/python3 -m mypy < <(sources -name '*.py' -not -path './test/*')
check shellcheck shellcheck -x .ci/run < <(sources -name '*.sh')
# Sources and headers are checked through the build's units. Compiler warnings are the build's job.
check clang-tidy -n 1 -P "$jobs" clang-tidy-19 -p build --config-file=.clang-tidy --quiet --extra-arg=-w \
    --extra-arg=-fno-caret-diagnostics < <(units)

if ((${#failed[@]} > 0)); then
    say "lint failed: ${failed[*]}"
    exit 1
fi
