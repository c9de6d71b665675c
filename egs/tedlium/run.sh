#!/usr/bin/env bash
# TED-LIUM release 2: 207 hours of TED talks, with its lexicon and a pruned 4-gram.
#
# Example: egs/tedlium/run.sh --corpus ~/corpora/TEDLIUM_release2

# shellcheck source=utils/lib/recipe.sh
. "$(dirname "$(readlink -f "$0")")/../../utils/lib/recipe.sh"
published=https://www.openslr.org/19
option lm "" "An ARPA model in lower case, to use instead of a pruned 4-gram of the training text"
begin "$@"

if stage data; then prepare_tedlium.py "$corpus" "$data"; fi
if stage features; then make_features; fi
if stage lang; then prune=1e-7 make_lang "${lm:-}"; fi

if stage mono; then stage_mono; fi
if stage tri; then stage_tri 2500 30000; fi
if stage lda_mllt; then stage_lda_mllt 4000 50000; fi
if stage sat; then stage_sat 5000 100000; fi

if stage hybrid; then stage_hybrid; fi
if stage nfbg; then stage_nfbg paper/; fi
if stage hmm_map; then stage_hmm_map; fi
if stage flat_start; then stage_flat_start; fi
if stage gamma; then stage_gamma; fi
if stage boundary; then stage_boundary; fi

if stage best; then stage_best; fi

if stage report; then stage_report; fi
finish
