#!/usr/bin/env bash
# Set up .venv if need be, and run the tests. Arguments go to pytest.
# Tests of real corpora and Kaldi's reference files need FENONE_TEST_DATA, and are skipped without it.
#
# Example: tests/run.sh -k lattice

# shellcheck source=utils/lib/preamble.sh
. "$(dirname "$(readlink -f "$0")")/../utils/lib/preamble.sh"
setup_env.sh test
if [[ -d ${FENONE_TEST_DATA:-} ]]; then FENONE_TEST_DATA=$(cd "$FENONE_TEST_DATA" && pwd); fi
cd "$FENONE_ROOT"
exec python -m pytest "$@"
