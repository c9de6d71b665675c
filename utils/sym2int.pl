#!/usr/bin/env bash
# Replace symbols by their numbers, in a file or standard input.

# shellcheck source=utils/lib/preamble.sh
. "$(dirname "$(readlink -f "$0")")/lib/preamble.sh"
forward sym2int "$@"
