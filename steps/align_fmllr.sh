#!/usr/bin/env bash
# Align a data directory twice: first to estimate each speaker's fMLLR transform, then with it.

# shellcheck source=utils/lib/preamble.sh
. "$(dirname "$(readlink -f "$0")")/../utils/lib/preamble.sh"
forward align-fmllr "$@"
