# shellcheck shell=bash
# Phone recognition, for the papers' experiments.
# shellcheck disable=SC2154 # set in systems.sh

# make_phone_task GMM_DIR: from that system's alignments, data/lang_phone_{loop,bigram} and the references
# data/phones/{dev,test}. It leaves GMM_DIR_ali_{dev,test}.
make_phone_task() {
  local set aligner=align_si.sh
  if [[ -f $1/trans.1 ]]; then aligner=align_fmllr.sh; fi
  make_phone_lang.sh --order 0 "$data/lang" "$1" "$data/lang_phone_loop"
  make_phone_lang.sh --order 2 "$data/lang" "$1" "$data/lang_phone_bigram"
  for set in dev test; do
    "$aligner" "${jobs[@]}" "$data/$set" "$data/lang" "$1" "$1_ali_$set"
    make_phone_data.sh "$data/$set" "$data/lang" "$1_ali_$set" "$data/phones/$set"
  done
}

# on_phones loop|bigram FUNCTION...: run a function, such as `evaluate SYSTEM`, on that phone task.
on_phones() {
  local lang=$data/lang_phone_$1
  data=$data/phones grammar=$lang settings=phones "${@:2}"
}
