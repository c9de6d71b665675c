#!/usr/bin/env bash
# Set up .venv if need be, and run the tests. Arguments go to pytest.
# Tests of real corpora and Kaldi's reference files need FENONE_TEST_DATA, and are skipped without it.
#
# Example: tests/run.sh -k lattice

# shellcheck source=utils/lib/preamble.sh
. "$(dirname "$(readlink -f "$0")")/../utils/lib/preamble.sh"
if [[ ${1:-} == --help || ${1:-} == -h ]]; then
  printf '%s\n\n%s\n' "$(purpose)" "Options: those of pytest, such as -k NAME, -x and -n 2."
  exit
fi
setup_env.sh test
if [[ -d ${FENONE_TEST_DATA:-} ]]; then FENONE_TEST_DATA=$(cd "$FENONE_TEST_DATA" && pwd); fi
cd "$FENONE_ROOT"
exec python -m pytest "$@"
