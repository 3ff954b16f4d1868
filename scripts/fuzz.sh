#!/usr/bin/env bash
# Usage: scripts/fuzz.sh [SECONDS [TARGET...]]
# Builds the libFuzzer program in build-fuzz/ and runs the targets, all at once, for 600 s unless told.
set -euo pipefail
# shellcheck source=scripts/setup.sh
source "$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")/setup.sh"

seconds=${1:-600}
targets=("${@:2}")
folder=$root/build-fuzz
# No input is above a few kilobytes, so one that needs more than these has found a bug.
limits=(-max_len=8192 -timeout=60 -rss_limit_mb=1500 -malloc_limit_mb=512)

if [[ ! $seconds =~ ^[1-9][0-9]*$ ]]; then
    say "usage: scripts/fuzz.sh [SECONDS [TARGET...]]"
    exit 2
fi

set_up() {
    test_packages+=(clang-19 libclang-rt-19-dev)
    cluster_packages=()
    install_packages test
    configure "$folder" CMAKE_C_COMPILER=clang-19 CMAKE_CXX_COMPILER=clang++-19 CMAKE_BUILD_TYPE=None \
        WEFT_FUZZ=ON WEFT_SANITIZE=address,undefined "CMAKE_CXX_FLAGS=-O1 -g1 -fsanitize=fuzzer-no-link"
    build "$folder" weft_fuzz
}
in_turn set_up

cd "$root"
mkdir -p "$folder/findings" "$folder/logs"
WEFT_FUZZ_SEEDS=$folder/corpus "$folder/test/weft_fuzz"
((${#targets[@]} > 0)) || mapfile -t targets < <(ls "$folder/corpus")

fuzz() {
    local log=$folder/logs/$1.log start=$SECONDS status=0 verdict=clean runs
    WEFT_FUZZ_TARGET=$1 UBSAN_OPTIONS=print_stacktrace=1 nice -n 5 "$folder/test/weft_fuzz" "${limits[@]}" \
        -max_total_time="$seconds" -print_final_stats=1 -artifact_prefix="$folder/findings/$1-" \
        "$folder/corpus/$1" >"$log" 2>&1 || status=$?
    ((status == 0)) || verdict="FAILED: see $log"
    runs=$(sed -n 's/^stat::number_of_executed_units: *//p' "$log")
    printf '%-18s %5d s %10d runs  %s\n' "$1" $((SECONDS - start)) "${runs:-0}" "$verdict"
    return "$status"
}

fuzzers=()
for target in "${targets[@]}"; do
    fuzz "$target" &
    fuzzers+=($!)
done
failed=0
for fuzzer in "${fuzzers[@]}"; do wait "$fuzzer" || failed=1; done
((failed == 0))
