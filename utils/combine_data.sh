#!/usr/bin/env bash
# Make one data directory of several.

# shellcheck source=utils/lib/preamble.sh
. "$(dirname "$(readlink -f "$0")")/lib/preamble.sh"
forward combine-data "$@"
