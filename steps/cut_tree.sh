#!/usr/bin/env bash
# Merge a full tree back to so many pdfs. A smaller inventory is always a merge of a larger one.

# shellcheck source=utils/lib/preamble.sh
. "$(dirname "$(readlink -f "$0")")/../utils/lib/preamble.sh"
forward cut-tree "$@"
