# shellcheck shell=bash
# What recipes and the papers' experiments share: where work runs, and how a system is aligned and evaluated.
# shellcheck disable=SC2034,SC2154 # `option` sets variables, and the scripts that source this read them

# shellcheck source=utils/lib/preamble.sh
. "${BASH_SOURCE[0]%/*}/preamble.sh"

job_options() {
  option nj "$(getconf _NPROCESSORS_ONLN)" "Number of shards, and the most threads of a network's training"
  option cmd run.pl "Job launcher"
  option network_cmd "" "Launcher of the networks' training, such as 'slurm.pl --gpu 1'; by default --cmd"
  option device cpu "Where networks are trained: cpu, cuda, cuda:N or mps"
  option processes 1 "Processes that train each network together"
  option memory_mb 3000 "Memory budget of a step in megabytes"
  option force false "Redo these steps even if they are up to date"
  option dry_run false "Say which steps would run and why, and write nothing"
}

# open_work: set the variables that stages use, and wait for any other script in the folder $work.
open_work() {
  [[ $nj =~ ^[1-9][0-9]*$ ]] || die 2 "--nj is '$nj'. Give a whole number from 1."
  PATH=$PATH:$recipe/local:$FENONE_ROOT/local
  if [[ $work == -* ]]; then work=./$work; fi
  data=$work/data exp=$work/exp jobs=(--nj "$nj" --cmd "$cmd" --memory-mb "$memory_mb")
  network_jobs=(--nj "$nj" --cmd "${network_cmd:-$cmd}" --memory-mb "$memory_mb")
  network_jobs+=(--device "$device" --processes "$processes")
  features='' grammar=$data/lang settings='' evaluated='dev test' decode_step=decode.sh # see `evaluate`
  rerun_as "$force" "$dry_run"
  if [[ -z ${FENONE_PLAN:-} ]]; then
    mkdir -p "$work/.fenone" 2>/dev/null && [[ -w $work/.fenone ]] ||
      die 1 "$work: cannot be written to. Check the work folder, its permissions and the free space."
    hold "$work/.fenone/recipe.lock" python
  fi
}

# conf NAME: the recipe's own settings file, or else the one that suits the user's corpus, or else the shared one.
conf() {
  local file
  for file in "$recipe/conf/$1" "$work/data/local/conf/$1" "$FENONE_ROOT/conf/$1"; do
    if [[ -f $file ]]; then break; fi
  done
  echo "$file"
}

# conf_if_any NAME: the same for a file that only some recipes have; else nothing, which as an option names no file.
conf_if_any() {
  local file
  file=$(conf "$1")
  if [[ -f $file ]]; then echo "$file"; fi
}

# layered NAME: set `config` to the options that read the shared settings file and then the recipe's changes to it.
layered() {
  config=(--config "$FENONE_ROOT/conf/$1")
  local file
  for file in "$work/data/local/conf/$1" "$recipe/conf/$1"; do
    if [[ -f $file ]]; then config+=(--config "$file"); fi
  done
}

# make_fbanks: data/SET_fbank, which networks read.
make_fbanks() {
  local set
  for set in train dev test; do
    fenone copy-without-feats "$data/$set" "$data/${set}_fbank"
    make_fbank.sh "${jobs[@]}" --fbank-config "$(conf fbank.conf)" "$data/${set}_fbank"
    compute_cmvn_stats.sh "$data/${set}_fbank"
  done
}

# train_ngram ARPA [OPTION...]: of the training text.
train_ngram() {
  local held_out=$data/local/held_out_words.txt options=(--vocabulary "$data/lang/words.txt")
  # Words that only dev and test have would make those sets flatter the system.
  if [[ -f $held_out ]]; then options+=(--except-words "$held_out"); fi
  fenone train-lm --config "$(conf lm.conf)" "${options[@]}" "${@:2}" "$data/train/text" "$1"
}

# align SYSTEM: the training data, into exp/SYSTEM_ali.
align() {
  align_si.sh "${jobs[@]}" "$data/train" "$data/lang" "$exp/$1" "$exp/$1_ali"
}

# evaluate SYSTEM [DECODER]: decode dev and test, and score both with the weights that are best on dev.
# Set for one call: features=_fbank reads data/SET_fbank; grammar= names another lang; evaluated=dev leaves test alone,
# and evaluated='' both; decode_step= is the default of DECODER;
# settings=NAME adds conf/NAME.graph.conf, NAME.decode.conf and NAME.score.conf, where they exist.
evaluate() {
  local system=$exp/$1 set config
  [[ -n $evaluated ]] || return 0
  more_settings graph
  mkgraph.sh "${config[@]}" "$grammar" "$system" "$system/graph"
  more_settings decode
  for set in $evaluated; do
    "${2:-$decode_step}" "${jobs[@]}" --config "$(conf decode.config)" "${config[@]}" --skip-scoring true \
      "$system/graph" "$data/$set$features" "$system/decode_$set"
  done
  score_both "$system"
}

# score_both SYSTEM_DIR [SUFFIX]: its decode_devSUFFIX and decode_testSUFFIX, folded by conf/score.map if there is one.
score_both() {
  local dev=$1/decode_dev${2:-} test=$1/decode_test${2:-} config fold
  fold=--fold=$(conf_if_any score.map)
  more_settings score
  score_kaldi.sh "$fold" --config "$(conf score.conf)" "${config[@]}" "$data/dev" "$1/graph" "$dev"
  if [[ $evaluated == *test ]]; then
    score_kaldi.sh "$fold" --weights-from "$dev" "$data/test" "$1/graph" "$test"
  fi
  # `finish` writes the table in any case. This is for those who look at it before then.
  if [[ -z ${FENONE_PLAN:-} && $test/weights.json -nt $exp/results.tsv ]]; then
    fenone results --quiet "$exp"
  fi
}

# rescore SYSTEM ARPA: its lattices with that model in place of data/lang's, as decode_{dev,test}_rescored.
rescore() {
  local set
  format_lm.sh "$data/lang" "$2" "$data/lang_rescore"
  for set in dev test; do
    lmrescore.sh --skip-scoring true "$data/lang" "$data/lang_rescore" "$data/$set" \
      "$exp/$1/decode_$set" "$exp/$1/decode_${set}_rescored"
  done
  score_both "$exp/$1" _rescored
}

more_settings() {
  config=(--config '') # names no file
  if [[ -n $settings ]]; then config=(--config "$(conf_if_any "$settings.$1.conf")"); fi
}

finish() {
  if [[ -f $exp/results.tsv && -z ${FENONE_PLAN:-} ]]; then
    echo
    fenone results "$exp"
  fi
}

for file in "$FENONE_ROOT"/utils/lib/stages/*.sh; do
  # shellcheck disable=SC1090 # each is checked by itself
  . "$file"
done
