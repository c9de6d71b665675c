#!/usr/bin/env bash
# Copy a data directory, with phones in place of the words of its text: the references of phone recognition.

# shellcheck source=utils/lib/preamble.sh
. "$(dirname "$(readlink -f "$0")")/lib/preamble.sh"
forward make-phone-data "$@"
