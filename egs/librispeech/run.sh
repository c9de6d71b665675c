#!/usr/bin/env bash
# LibriSpeech: read audiobooks. It takes any of the parts, from mini LibriSpeech's 5 hours to all 960.
# The lexicon and the language models are published apart from the audio, at https://www.openslr.org/11.
#
# Example: egs/librispeech/run.sh --corpus ~/corpora/LibriSpeech --train train-clean-100

# shellcheck disable=SC2154 # `option` sets variables
# shellcheck source=utils/lib/recipe.sh
. "$(dirname "$(readlink -f "$0")")/../../utils/lib/recipe.sh"
published="https://www.openslr.org/12, and mini LibriSpeech at /31"
option train "" "The parts to train on; by default every train-* that is there"
option dev "" "The parts to tune on; by default a dev-*, or else every tenth training reader"
option test "" "The parts to test on; by default a test-*, or else a dev-*"
option lexicon "" "By default librispeech-lexicon.txt in the corpus's folder"
option lm "" "The ARPA model of the graphs; by default 3-gram.pruned.3e-7.arpa.gz in the corpus's folder"
option big_lm "" "A larger ARPA model, such as 3-gram.pruned.1e-7.arpa.gz, to rescore sat with"
begin "$@"

lm=${lm:-${corpus:-CORPUS}/3-gram.pruned.3e-7.arpa.gz}
if stage data; then
  prepare_librispeech.py --train="$train" --dev="$dev" --test="$test" \
    "$corpus" "${lexicon:-$corpus/librispeech-lexicon.txt}" "$data"
fi
if ((first_stage <= 2 && 2 <= last_stage)) && [[ ! -e $lm ]]; then # before the features, which may take hours
  die 1 "$lm is missing. Put it there, or name a model with --lm. They are published at https://www.openslr.org/11"
fi
load_sizes

if stage features; then make_features; fi
if stage lang; then make_lang "$lm"; fi

if stage mono; then stage_mono --totgauss "$mono_gaussians"; fi
if stage tri; then stage_tri "$leaves" "$gaussians"; fi
if stage lda_mllt; then stage_lda_mllt "$leaves" "$gaussians"; fi
if stage sat; then
  stage_sat "$leaves" "$gaussians"
  if [[ -n $big_lm ]]; then rescore sat "$big_lm"; fi
fi

if stage hybrid; then stage_hybrid; fi
if stage nfbg; then stage_nfbg; fi
if stage hmm_map; then stage_hmm_map; fi
if stage flat_start; then stage_flat_start; fi
if stage gamma; then stage_gamma; fi
if stage boundary; then stage_boundary; fi

if stage best; then stage_best; fi

if stage report; then stage_report; fi
finish
