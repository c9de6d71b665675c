#!/usr/bin/env bash
# Your own recordings, in any language, with or without a lexicon. A survey of them comes before the training.
#
# Example: egs/custom/run.sh --corpus ~/recordings --work ~/asr --stop-stage tri

# shellcheck source=utils/lib/recipe.sh
. "$(dirname "$(readlink -f "$0")")/../../utils/lib/recipe.sh"
# shellcheck source=utils/lib/own_corpus.sh
. "$FENONE_ROOT/utils/lib/own_corpus.sh"
begin "$@"

if stage data; then import_corpus; fi
read_sizes

if stage features; then make_features; fi
if stage lang; then make_lang "$(given_lm)"; fi

if stage mono; then stage_mono --totgauss "$mono_gaussians"; fi
if stage tri; then stage_tri "$leaves" "$gaussians"; fi
if stage lda_mllt; then stage_lda_mllt "$leaves" "$gaussians"; fi
if stage sat; then stage_sat "$leaves" "$gaussians"; fi

if stage hybrid; then stage_hybrid; fi
if stage nfbg; then stage_nfbg; fi
if stage hmm_map; then stage_hmm_map; fi
if stage flat_start; then stage_flat_start; fi
if stage gamma; then stage_gamma; fi
if stage boundary; then stage_boundary; fi

if stage best; then stage_best; fi

if stage report; then stage_report; fi
finish
