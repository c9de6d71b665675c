#!/usr/bin/env bash
# Run jobs as an array under Grid Engine.

# shellcheck source=utils/lib/launch.sh
. "$(dirname "$(readlink -f "$0")")/lib/launch.sh"
launch queue.pl "$@"
