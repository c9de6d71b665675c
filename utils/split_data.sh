#!/usr/bin/env bash
# Cut a data directory into split<count>/1, 2 and so on, keeping speakers whole.

# shellcheck source=utils/lib/preamble.sh
. "$(dirname "$(readlink -f "$0")")/lib/preamble.sh"
forward split-data "$@"
