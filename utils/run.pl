#!/usr/bin/env bash
# Run jobs as processes on this machine.

# shellcheck source=utils/lib/launch.sh
. "$(dirname "$(readlink -f "$0")")/lib/launch.sh"
launch run.pl "$@"
