# shellcheck shell=bash
# What every local/run_<method>.sh shares. It runs a paper's experiments in a recipe's work folder.
# A script sources this, declares any options of its own, and calls `begin NAME "PART..." "$@"`.
# Then $base is the recipe's exp/, and $exp is exp/NAME_paper, which has a results.tsv of its own.
# shellcheck disable=SC2034,SC2154 # `option` sets variables, and the scripts that source this read them

# shellcheck source=utils/lib/systems.sh
. "${BASH_SOURCE[0]%/*}/systems.sh"

option recipe "" "The recipe's folder, for its conf/; by default the one that last ran in WORK"
job_options

begin() {
  local name=$1 known=$2 each
  shift 2
  option parts "$known" "The experiments to run"
  # shellcheck source=utils/parse_options.sh
  . "$FENONE_ROOT/utils/parse_options.sh"
  (($# == 1)) || die 2 "give one work folder of a recipe. See --help."
  work=$1 parts=${parts//,/ }
  read -ra each <<<"$parts"
  for each in ${each[@]+"${each[@]}"}; do
    [[ " $known " == *" $each "* ]] || die 2 "there is no part '$each'. Choose from: $known."
  done
  [[ -d $work/data/lang ]] || die 1 "$work: it has no data/lang. Run a recipe with this --work first."
  if [[ -z $recipe && -f $work/.fenone/recipe ]]; then recipe=$(<"$work/.fenone/recipe"); fi
  [[ -d $recipe ]] || die 2 "the recipe of $work is not known. Name its folder with --recipe."
  "$FENONE_ROOT/utils/setup_env.sh"
  open_work
  base=$exp exp=$exp/${name}_paper
}

# part NAME: whether to run it.
part() {
  [[ " $parts " == *" $1 "* ]] || return 1
  printf '\n== %s\n' "$1" >&2
}
