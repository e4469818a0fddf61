#!/bin/sh
# Builds check_loops.c with the paths that CC's target has, and runs it, through RUNNER if it is set.
set -eu
here=$(cd "$(dirname "$0")" && pwd)
native="$here/../../src/lcpfast/_kernels/native"
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
compile="${CC:-cc} -std=gnu11 -O2 -Wall -Werror=implicit -ffp-contract=off -fno-math-errno -I$native"

$compile -DLCP_ISA=baseline -c "$native/simd.c" -o "$work/baseline.o"
case $(${CC:-cc} -dumpmachine) in
  aarch64* | arm64*)
    compile="$compile -DLCP_ARM_DISPATCH"
    $compile -DLCP_ISA=neon -DLCP_NEON -c "$native/simd.c" -o "$work/neon.o"
    ;;
esac
$compile "$here/check_loops.c" "$native/dispatch.c" "$work"/*.o ${LDFLAGS:-} -lm -o "$work/check"
${RUNNER:-} "$work/check"
