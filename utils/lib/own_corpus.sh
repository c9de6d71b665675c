# shellcheck shell=bash
# What a recipe for a user's own corpus adds: the options of reading it, and the stages that depend on what is found.
# shellcheck disable=SC2034,SC2154 # `option` sets variables, and recipes read them

importing=()

# import_option NAME HELP: an option that is passed on to `fenone import-corpus`, which has its default.
import_option() {
  option "$1" "" "$2"
  importing+=("$1")
}

corpus_is="a folder of audio and transcripts, a CSV or TSV manifest, or a Kaldi data directory"
import_option lexicon "WORD PHONE... lines; without it, words are spelled in their letters"
import_option lm "A language model in ARPA format, or running text to train one on"
import_option tier "The TextGrids' tiers that hold the transcript"
import_option columns "A manifest's columns, as in audio=File,text=3,speaker=Who"
import_option speaker_pattern "Regular expression that finds the speaker in a recording's path, as '_(.*)_'"
import_option letters "Punctuation marks that are letters of this language"
import_option case "Letter case: lower, upper, turkic or keep"
import_option unspaced "Whether to cut scripts without spaces into words: cut or keep"
import_option held_out "Share of the speech for dev, and again for test"
import_option max_seconds "Leave out utterances longer than this"
import_option sample_rate "Rate of the features in Hz"

# Set `given` to those of these options that the user gave.
given_options() {
  local name
  given=()
  for name in "${importing[@]}"; do
    if [[ -n ${!name} ]]; then given+=("--${name//_/-}=${!name}"); fi
  done
}

import_corpus() {
  given_options
  fenone import-corpus --nj "$nj" ${given[@]+"${given[@]}"} -- "$corpus" "$data"
}

# load_sizes, after a note on options that come too late.
read_sizes() {
  given_options
  if ((first_stage > 0 && ${#given[@]} > 0)); then
    say "note: only the stage data reads ${given[*]%%=*}. If you have changed them, run from that stage."
  fi
  load_sizes
}

# The model that the stage data made of --lm, if that was given.
given_lm() {
  if [[ -f $data/local/given.arpa.gz ]]; then echo "$data/local/given.arpa.gz"; fi
}
