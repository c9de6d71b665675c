# shellcheck shell=bash
# Stage best: sat and three networks as one model, with a lexicon and a language model that are fitted more closely.
# It trains whatever it lacks beyond stage sat. docs/best.md says what each part adds.
# shellcheck disable=SC2154 # set in systems.sh

encoder= # a pretrained model, if the user has named one

# make_best_lang: data/lang_learnt with learnt probabilities, and data/lang_best with word classes too.
make_best_lang() {
  local arpa=$data/local/classes.arpa.gz
  learn_prons.sh "$data/train" "$data/lang" "$exp/sat" "$data/lang_learnt"
  best_lang=$data/lang_learnt
  if [[ -f $data/local/lm.arpa.gz && ! -f $work/.fenone/other_lm ]]; then
    train_ngram "$arpa" --config "$(conf best.lm.conf)"
    format_lm.sh "$best_lang" "$arpa" "$data/lang_best"
    best_lang=$data/lang_best
  fi
}

# join_features: data/SET_joined, with the GMMs' features and the networks'.
join_features() {
  local set
  make_fbanks
  for set in train dev test; do
    append_feats.sh "${jobs[@]}" "$data/$set" "$data/${set}_fbank" "$data/${set}_joined"
  done
}

# hmm_map_from SYSTEM HYBRID_DIR [OPTION...]: an HMM-MAP network that starts from a hybrid one.
hmm_map_from() {
  local config
  layered best_hmm_map.conf
  end_to_end "$1" end_to_end.conf "$data/lang_hmm_map" "${config[@]}" --start-from "$2" "${@:3}"
}

# adapted_hybrid SYSTEM GMM_DIR [OPTION...]: a network on that system's adapted features.
adapted_hybrid() {
  local config
  layered best_adapted.conf
  decode_step=decode_fmllr.sh hybrid "$1" hybrid.conf '' "$2" "${config[@]}" --transform-dir "$2" "${@:3}"
}

# combined SYSTEM GMM_DIR [OPTION...] NETWORK_DIR...
combined() {
  combine_models.sh "${jobs[@]}" "$data/train_joined" "$2" "$exp/$1" "${@:3}"
  features=_joined settings=best evaluate "$1" decode_fmllr.sh
}

train_best_networks() {
  join_features
  make_label_langs
  evaluated='' hybrid hybrid hybrid.conf _fbank "$exp/sat"
  evaluated='' hmm_map_from best_hmm_map "$exp/hybrid"
  evaluated='' adapted_hybrid best_adapted "$exp/sat"
}

best_encoder() {
  local set config
  layered encoder.conf
  for set in train dev test; do
    fenone copy-without-feats "$data/$set" "$data/${set}_encoder"
    make_encoder.sh "${jobs[@]}" "${config[@]}" "--encoder=$encoder" "$data/${set}_encoder"
    compute_cmvn_stats.sh "$data/${set}_encoder"
  done
  prepare_label_lang.sh --config "$(conf_if_any labels.conf)" --topology hmm-map "$best_lang" "$data/lang_best_encoder"
  features=_encoder end_to_end best_encoder best_encoder.conf "$data/lang_best_encoder"
}

stage_best() {
  local config
  make_best_lang
  train_best_networks
  layered best.conf
  grammar=$best_lang combined best "$exp/sat" "${config[@]}" "$exp/hybrid" "$exp/best_hmm_map" "$exp/best_adapted"
  if [[ -n $encoder ]]; then best_encoder; fi
}
