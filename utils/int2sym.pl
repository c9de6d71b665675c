#!/usr/bin/env bash
# Replace numbers by their symbols, in a file or standard input.

# shellcheck source=utils/lib/preamble.sh
. "$(dirname "$(readlink -f "$0")")/lib/preamble.sh"
forward int2sym "$@"
