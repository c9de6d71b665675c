#!/usr/bin/env bash
# Run jobs as an array under Slurm.

# shellcheck source=utils/lib/launch.sh
. "$(dirname "$(readlink -f "$0")")/lib/launch.sh"
launch slurm.pl "$@"
