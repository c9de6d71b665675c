# shellcheck shell=bash
# Stage report: one page about all that the work folder holds.
# shellcheck disable=SC2154 # set in systems.sh

stage_report() {
  fenone report "$work"
}
