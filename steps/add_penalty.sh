#!/usr/bin/env bash
# Copy a model, with a given penalty on phone boundaries. Every step that decodes or aligns with the copy applies it.

# shellcheck source=utils/lib/preamble.sh
. "$(dirname "$(readlink -f "$0")")/../utils/lib/preamble.sh"
forward add-penalty "$@"
