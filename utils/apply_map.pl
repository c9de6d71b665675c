#!/usr/bin/env bash
# Replace fields of standard input by what follows them in a map of KEY VALUE... lines.

# shellcheck source=utils/lib/preamble.sh
. "$(dirname "$(readlink -f "$0")")/lib/preamble.sh"
forward apply-map "$@"
