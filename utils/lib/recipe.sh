# shellcheck shell=bash
# What every egs/<corpus>/run.sh shares: its options, its stages and the evaluation of a system.
# A recipe sources this, declares any options of its own, and calls `begin "$@"`.
# shellcheck disable=SC2034,SC2154 # `option` sets variables, and recipes read them

# shellcheck source=utils/lib/preamble.sh
. "${BASH_SOURCE[0]%/*}/preamble.sh"

STAGES=(data features lang mono tri lda_mllt sat hybrid nfbg hmm_map flat_start gamma boundary best report)
recipe=$(CDPATH='' cd -- "$(dirname -- "$0")" && pwd -P)
extras=() # of the package, that the recipe needs

option corpus "" "Folder of the corpus"
option work "" "Folder for all that is written; by default the recipe's own"
option stage data "First stage to run, by name or number from 0: ${STAGES[*]:0:7}"
option stop_stage "" "Last stage to run"
option nj "$(getconf _NPROCESSORS_ONLN)" "Number of shards"
option cmd run.pl "Job launcher"
option memory_mb 3000 "Memory budget of a step in megabytes"
option force false "Redo the steps of these stages even if they are up to date"
option dry_run false "Say which steps would run and why, and write nothing"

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

begin() {
  # shellcheck source=utils/parse_options.sh
  . "$FENONE_ROOT/utils/parse_options.sh"
  (($# == 0)) || die 2 "unexpected argument '$1'. See --help."
  first_stage=$(stage_number "$stage")
  last_stage=$(stage_number "${stop_stage:-report}")
  grep -qE "^if stage ${STAGES[first_stage]}\b" "$0" || die 2 "this recipe has no stage ${STAGES[first_stage]}. See --help."
  ((first_stage <= last_stage)) || die 2 "--stage $stage comes after --stop-stage $stop_stage. Swap them."
  [[ $nj =~ ^[1-9][0-9]*$ ]] || die 2 "--nj is '$nj'. Give a whole number from 1."
  if ((first_stage == 0)) && [[ -n ${published:-} ]]; then
    [[ -n $corpus ]] || die 2 "give the corpus's folder with --corpus. It is published at $published"
    [[ -d $corpus ]] || die 1 "$corpus: no such folder. The corpus is published at $published"
  elif [[ -n $corpus && -z ${published:-} ]]; then
    say "warning: --corpus is not used, because this recipe makes its own corpus in the work folder."
  fi
  "$FENONE_ROOT/utils/setup_env.sh" ${extras[@]+"${extras[@]}"}
  PATH=$PATH:$FENONE_ROOT/local
  work=${work:-$recipe}
  if [[ $work == -* ]]; then work=./$work; fi
  data=$work/data exp=$work/exp jobs=(--nj "$nj" --cmd "$cmd" --memory-mb "$memory_mb")
  export FENONE_STAGES="${STAGES[*]}"
  rerun_as "$force" "$dry_run"
  if [[ -z ${FENONE_PLAN:-} ]]; then
    mkdir -p "$work/.fenone" 2>/dev/null && [[ -w $work/.fenone ]] ||
      die 1 "$work: cannot be written to. Check --work, its permissions and the free space."
    hold "$work/.fenone/recipe.lock" python
  fi
}

# stage NAME: whether to run it.
stage() {
  local number
  number=$(stage_number "$1")
  ((first_stage <= number && number <= last_stage)) || return 1
  printf '\n== stage %s: %s\n' "$number" "$1" >&2
}

# conf NAME: the recipe's own settings file, or else the shared one.
conf() {
  if [[ -f $recipe/conf/$1 ]]; then echo "$recipe/conf/$1"; else echo "$FENONE_ROOT/conf/$1"; fi
}

make_features() {
  local set
  for set in train dev test; do
    make_mfcc.sh "${jobs[@]}" --mfcc-config "$(conf mfcc.conf)" "$data/$set"
    compute_cmvn_stats.sh "$data/$set"
  done
}

# make_lang [ARPA]: data/lang with G, from this model or else from an n-gram of the training text.
make_lang() {
  local arpa=${1:-$data/local/lm.arpa.gz}
  prepare_lang.sh "$data/local/dict" "<UNK>" "$data/local/lang" "$data/lang"
  if [[ -z ${1:-} ]]; then
    fenone train-lm --config "$(conf lm.conf)" --vocabulary "$data/lang/words.txt" "$data/train/text" "$arpa"
  fi
  format_lm.sh "$data/lang" "$arpa" "$data/lang"
}

# align SYSTEM: the training data, into exp/SYSTEM_ali.
align() {
  align_si.sh "${jobs[@]}" "$data/train" "$data/lang" "$exp/$1" "$exp/$1_ali"
}

# evaluate SYSTEM [DECODER]: decode dev and test, and score both with the weights that are best on dev.
evaluate() {
  local system=$exp/$1 set
  mkgraph.sh "$data/lang" "$system" "$system/graph"
  for set in dev test; do
    "${2:-decode.sh}" "${jobs[@]}" --config "$(conf decode.config)" --skip-scoring true \
      "$system/graph" "$data/$set" "$system/decode_$set"
  done
  score_kaldi.sh --config "$(conf score.conf)" "$data/dev" "$system/graph" "$system/decode_dev"
  score_kaldi.sh --weights-from "$system/decode_dev" "$data/test" "$system/graph" "$system/decode_test"
  # `finish` writes the table in any case. This is for those who look at it before then.
  if [[ -z ${FENONE_PLAN:-} && $system/decode_test/weights.json -nt $exp/results.tsv ]]; then
    fenone results --quiet "$exp"
  fi
}

finish() {
  if [[ -f $exp/results.tsv && -z ${FENONE_PLAN:-} ]]; then
    echo
    fenone results "$exp"
  fi
}
