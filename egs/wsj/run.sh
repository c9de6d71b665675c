#!/usr/bin/env bash
# The Wall Street Journal corpus: si284 for training, dev93 and eval92, with its 20,000-word trigram.
#
# Example: egs/wsj/run.sh --corpus ~/corpora/wsj --lexicon ~/corpora/cmudict-0.7b

# shellcheck source=utils/lib/recipe.sh
. "$(dirname "$(readlink -f "$0")")/../../utils/lib/recipe.sh"
published="https://catalog.ldc.upenn.edu/LDC93S6B and /LDC94S13B"
option lexicon "" "CMUdict; by default cmudict-0.7b in the corpus's folder"
option lm "" "An ARPA model to use instead of the corpus's trigram, pruned"
option network paper/end_to_end.conf "Settings of stage hmm_map, under conf/; end_to_end.conf suits a CPU"
begin "$@"

if stage data; then
  # CMUdict has a word in Latin-1.
  FENONE_ENCODING=${FENONE_ENCODING:-latin-1} \
    prepare_wsj.py ${lm:+--trigram=false} "$corpus" "${lexicon:-$corpus/cmudict-0.7b}" "$data"
fi
if stage features; then make_features; fi
if stage lang; then
  if [[ -z $lm ]]; then fenone prune-lm --threshold 1e-7 "$data/local/trigram.arpa" "$data/local/pruned.arpa.gz"; fi
  make_lang "${lm:-$data/local/pruned.arpa.gz}"
fi

if stage mono; then stage_mono; fi
if stage tri; then stage_tri 3500 30000; fi
if stage lda_mllt; then stage_lda_mllt 4200 40000; fi
if stage sat; then stage_sat 4200 40000; fi

if stage hybrid; then stage_hybrid; fi
if stage nfbg; then stage_nfbg; fi
if stage hmm_map; then
  make_fbanks
  make_label_langs
  for loss in ctc hmm_map; do end_to_end $loss "${network:?}" "$data/lang_$loss" --dev-lang "$data/lang_$loss"; done
fi
if stage flat_start; then stage_flat_start; fi
if stage gamma; then stage_gamma; fi
if stage boundary; then stage_boundary; fi

if stage best; then stage_best; fi

if stage report; then stage_report; fi
finish
