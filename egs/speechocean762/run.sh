#!/usr/bin/env bash
# speechocean762: English sentences read by Mandarin speakers, half of them children.
#
# Example: egs/speechocean762/run.sh --corpus ~/corpora/speechocean762

# shellcheck source=utils/lib/recipe.sh
. "$(dirname "$(readlink -f "$0")")/../../utils/lib/recipe.sh"
published=https://github.com/jimbozhang/speechocean762
option lm "" "An ARPA model to use instead of a trigram of the training text"
begin "$@"

if stage data; then prepare_speechocean762.py "$corpus" "$data"; fi
if stage features; then make_features; fi
if stage lang; then make_lang "${lm:-}"; fi

if stage mono; then stage_mono; fi
if stage tri; then stage_tri 1500 15000; fi
if stage lda_mllt; then stage_lda_mllt 1500 15000; fi
if stage sat; then stage_sat 1500 15000; fi

if stage hybrid; then stage_hybrid; fi
if stage nfbg; then stage_nfbg; fi
if stage hmm_map; then stage_hmm_map; fi
if stage flat_start; then stage_flat_start; fi
if stage gamma; then stage_gamma; fi
if stage boundary; then stage_boundary; fi

if stage best; then stage_best; fi

if stage report; then stage_report; fi
finish
