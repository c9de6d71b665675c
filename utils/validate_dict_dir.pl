#!/usr/bin/env bash
# Check a dict directory, and report every fault at once.

# shellcheck source=utils/lib/preamble.sh
. "$(dirname "$(readlink -f "$0")")/lib/preamble.sh"
forward validate-dict-dir "$@"
