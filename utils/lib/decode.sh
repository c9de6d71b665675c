# shellcheck shell=bash
# What the steps that write and score a decode folder share.

# Where the data, the lang or graph, and the decode stand among a command's arguments, counted from the end.
scored_arguments=(2 3 1)

# decode_and_score COMMAND ARGUMENT...: the options of scoring are ours, and the rest are the command's.
# --force and --dry-run are for both.
decode_and_score() {
  local command=$1 skip_scoring=false scoring_opts=() passed=() scorer=$FENONE_ROOT/steps/score_kaldi.sh
  local force=false dry_run=false launcher=run.pl name value
  shift
  while (($#)); do
    case $1 in
      --scoring[-_]opts=*) set -- "${1%%=*}" "${1#*=}" "${@:2}" && continue ;;
      --skip[-_]scoring | --force | --dry[-_]run | --skip[-_]scoring=* | --force=* | --dry[-_]run=*)
        name=${1%%=*} value=true
        if [[ $1 == *=* ]]; then
          value=${1#*=}
        elif [[ ${2:-} == true || ${2:-} == false ]]; then
          value=$2 && shift
        fi
        [[ $value == true || $value == false ]] || die 2 "$name is '$value'. Give true or false."
        name=${name#--}
        printf -v "${name//-/_}" %s "$value"
        ;;
      --scoring[-_]opts)
        (($# > 1)) || die 2 "$1 has no value. See --help."
        read -r -a scoring_opts <<<"$2"
        shift
        ;;
      -h | --help)
        (forward "$command" --help)
        printf '  %-31s %s\n' --skip-scoring=false "Do not score, by local/score.sh if there is one or else score_kaldi.sh" \
          --scoring-opts= "Options for the scoring script"
        return
        ;;
      --cmd=*) launcher=${1#*=} && passed+=("$1") ;;
      *)
        if [[ $1 == --cmd ]]; then launcher=${2:-}; fi
        passed+=("$1")
        ;;
    esac
    shift
  done
  for value in "${passed[@]: -3}"; do
    [[ $value != --* ]] || die 2 "$value comes too late. Give the options before the folders."
  done
  rerun_as "$force" "$dry_run"
  (forward "$command" ${passed[@]+"${passed[@]}"})
  if $skip_scoring; then return; fi

  local folders=() place
  for place in "${scored_arguments[@]}"; do folders+=("${passed[${#passed[@]} - place]}"); done
  if [[ -e local/score.sh ]]; then
    [[ -x local/score.sh ]] || die 1 "local/score.sh is not executable. Run chmod +x on it."
    scorer=local/score.sh scoring_opts=(--cmd "$launcher" ${scoring_opts[@]+"${scoring_opts[@]}"})
    if [[ -n ${FENONE_PLAN:-} ]]; then say "would run $scorer" && return; fi
  fi
  "$scorer" ${scoring_opts[@]+"${scoring_opts[@]}"} "${folders[@]}"
}
