#!/usr/bin/env bash
# Print the lines, of a file or standard input, whose id begins a line of <id-list>.

# shellcheck source=utils/lib/preamble.sh
. "$(dirname "$(readlink -f "$0")")/lib/preamble.sh"
forward filter-scp "$@"
