#!/usr/bin/env bash
# The links in utils/bin lead here, so that a script may call `compute-wer` for `fenone compute-wer`.

# shellcheck source=utils/lib/preamble.sh
. "$(dirname "$(readlink -f "$0")")/preamble.sh"
forward "${0##*/}" "$@"
