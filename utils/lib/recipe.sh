# shellcheck shell=bash
# What every egs/<corpus>/run.sh shares: its options and its stages.
# A recipe sources this, declares any options of its own, and calls `begin "$@"`.
# shellcheck disable=SC2034,SC2154 # `option` sets variables, and recipes read them

# shellcheck source=utils/lib/systems.sh
. "${BASH_SOURCE[0]%/*}/systems.sh"

STAGES=(data features lang mono tri lda_mllt sat hybrid nfbg hmm_map flat_start gamma boundary best report)
recipe=$(CDPATH='' cd -- "$(dirname -- "$0")" && pwd -P)
extras=() # of the package, that the recipe needs

option corpus "" "Folder of the corpus"
option work "" "Folder for all that is written; by default the recipe's own"
option stage data "First stage to run, by name or number from 0: ${STAGES[*]}"
option stop_stage "" "Last stage to run"
option encoder "" "A pretrained wav2vec 2.0 model, by hub name or folder: stage best then adds best_encoder"
job_options

stage_number() {
  local number
  for number in "${!STAGES[@]}"; do
    if [[ $1 == "$number" || $1 == "${STAGES[number]}" ]]; then
      echo "$number"
      return
    fi
  done
  die 2 "there is no stage '$1'. Give a number from 0, or one of: ${STAGES[*]}."
}

# note_command WORD...: this run's command for RESULTS.md, without its stages and without this machine's places.
note_command() {
  printf %s "$1"
  shift
  while (($#)); do
    case ${1//_/-} in
      --corpus | --corpus=*) printf ' --corpus DIR' ;;
      --work | --stage | --stop-stage | --force | --work=* | --stage=* | --stop-stage=* | --force=*) ;;
      *) printf ' %q' "$1" && shift && continue ;;
    esac
    if [[ $1 != *=* && ${2:---} != --* ]]; then shift; fi
    shift
  done
  echo
}

begin() {
  local given_words=("egs/${recipe##*/}/${0##*/}" "$@")
  # shellcheck source=utils/parse_options.sh
  . "$FENONE_ROOT/utils/parse_options.sh"
  (($# == 0)) || die 2 "unexpected argument '$1'. See --help."
  first_stage=$(stage_number "$stage")
  last_stage=$(stage_number "${stop_stage:-report}")
  grep -qE "^if stage ${STAGES[first_stage]}\b" "$0" || die 2 "this recipe has no stage ${STAGES[first_stage]}. See --help."
  ((first_stage <= last_stage)) || die 2 "--stage $stage comes after --stop-stage $stop_stage. Swap them."
  if ((first_stage == 0)) && [[ -n ${published:-} ]]; then
    [[ -n $corpus ]] || die 2 "give the corpus's folder with --corpus. It is published at $published"
    [[ -d $corpus ]] || die 1 "$corpus: no such folder. The corpus is published at $published"
  elif ((first_stage == 0)) && [[ -n ${corpus_is:-} ]]; then
    [[ -n $corpus ]] || die 2 "give your recordings with --corpus: $corpus_is."
    [[ -e $corpus ]] || die 1 "$corpus: no such folder or file. Give $corpus_is."
  elif [[ -n $corpus && -z ${published:-}${corpus_is:-} ]]; then
    say "warning: --corpus is not used, because this recipe makes its own corpus in the work folder."
  fi
  if [[ -n $encoder ]]; then extras+=(encoder); fi
  "$FENONE_ROOT/utils/setup_env.sh" ${extras[@]+"${extras[@]}"}
  work=${work:-$recipe}
  export FENONE_STAGES="${STAGES[*]}"
  open_work
  if [[ -z ${FENONE_PLAN:-} ]]; then
    echo "$recipe" >"$work/.fenone/recipe" # for local/run_*.sh
    note_command "${given_words[@]}" >"$work/.fenone/command"
  fi
}

# stage NAME: whether to run it.
stage() {
  local number
  number=$(stage_number "$1")
  ((first_stage <= number && number <= last_stage)) || return 1
  export FENONE_STAGE=$1 # for the steps' logs
  printf '\n== stage %s: %s\n' "$number" "$1" >&2
}

make_features() {
  local set
  for set in train dev test; do
    make_mfcc.sh "${jobs[@]}" --mfcc-config "$(conf mfcc.conf)" "$data/$set"
    compute_cmvn_stats.sh "$data/$set"
  done
}

# load_sizes: set mono_gaussians, leaves and gaussians, from the recipe's conf/sizes.conf or else as the stage data chose.
load_sizes() {
  local file
  mono_gaussians=1 leaves=1 gaussians=1 # for a dry run, or for a step to say which stage is missing
  for file in "$data/local/conf/sizes.conf" "$recipe/conf/sizes.conf"; do
    if [[ -f $file ]]; then eval "$(tr -d '\r' <"$file")"; fi
  done
}

# make_lang [ARPA]: data/lang with G, from this model or else from an n-gram of the training text.
# Set for one call: unknown_word= stands for words outside the lexicon; prune=THRESHOLD prunes that n-gram.
unknown_word="<UNK>" prune=''
make_lang() {
  local arpa=${1:-$data/local/lm.arpa.gz}
  prepare_lang.sh --config "$(conf_if_any lang.conf)" "$data/local/dict" "$unknown_word" "$data/local/lang" "$data/lang"
  if [[ -z ${1:-} ]]; then
    train_ngram "$arpa"
    if [[ -n $prune ]]; then
      fenone prune-lm --threshold "$prune" "$arpa" "$data/local/pruned.arpa.gz"
      arpa=$data/local/pruned.arpa.gz
    fi
  fi
  format_lm.sh "$data/lang" "$arpa" "$data/lang"
  if [[ -z ${FENONE_PLAN:-} ]]; then # stage best improves only on the plain n-gram
    if [[ -n ${1:-}$prune ]]; then : >>"$work/.fenone/other_lm"; else rm -f "$work/.fenone/other_lm"; fi
  fi
}
