#!/usr/bin/env bash
# Make a lang directory from a dict directory.

# shellcheck source=utils/lib/preamble.sh
. "$(dirname "$(readlink -f "$0")")/lib/preamble.sh"
forward prepare-lang "$@"
