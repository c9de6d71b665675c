#!/usr/bin/env bash
# Check that a lang directory is whole, and that its files agree.

# shellcheck source=utils/lib/preamble.sh
. "$(dirname "$(readlink -f "$0")")/lib/preamble.sh"
forward validate-lang "$@"
