#!/usr/bin/env bash
# Align a data directory with its transcripts, without speaker adaptation.

# shellcheck source=utils/lib/preamble.sh
. "$(dirname "$(readlink -f "$0")")/../utils/lib/preamble.sh"
forward align-si "$@"
