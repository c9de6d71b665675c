# shellcheck shell=bash
# What decode.sh and decode_fmllr.sh share.

# decode_and_score COMMAND ARGUMENT...: the two options of scoring are ours, and the rest are the command's.
decode_and_score() {
  local command=$1 skip_scoring=false scoring_opts=() passed=() scorer=$FENONE_ROOT/steps/score_kaldi.sh
  shift
  while (($#)); do
    case $1 in
      --skip[-_]scoring=* | --scoring[-_]opts=*) set -- "${1%%=*}" "${1#*=}" "${@:2}" && continue ;;
      --skip[-_]scoring)
        skip_scoring=true
        if [[ ${2:-} == true || ${2:-} == false ]]; then skip_scoring=$2 && shift; fi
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
      *) passed+=("$1") ;;
    esac
    shift
  done
  (forward "$command" ${passed[@]+"${passed[@]}"})
  if $skip_scoring; then return; fi

  local folders=("${passed[@]: -3}")
  [[ -f ${folders[2]}/lattices.json ]] || die 2 "decoded, but not scored. Give the options before the three folders."
  if [[ -e local/score.sh ]]; then scorer=local/score.sh; fi
  "$scorer" ${scoring_opts[@]+"${scoring_opts[@]}"} "${folders[1]}" "${folders[0]}" "${folders[2]}"
}
