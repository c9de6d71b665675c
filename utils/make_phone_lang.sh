#!/usr/bin/env bash
# Make a lang directory for phone recognition: its words are the phones of <lang-dir>, and G is a loop or an n-gram.

# shellcheck source=utils/lib/preamble.sh
. "$(dirname "$(readlink -f "$0")")/lib/preamble.sh"
forward make-phone-lang "$@"
