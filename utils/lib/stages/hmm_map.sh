# shellcheck shell=bash
# Stage hmm_map: two networks from transcripts alone, which differ only in their loss.
# shellcheck disable=SC2154 # set in systems.sh

# end_to_end SYSTEM CONF LANG_DIR [OPTION...]: train with the loss that the lang is for, and evaluate.
# It reads filterbanks, unless features= is set.
end_to_end() {
  local system=$1 lang=$3 kind=${features:-_fbank} config
  layered "$2"
  shift 3
  train_end_to_end.sh "${network_jobs[@]}" "${config[@]}" --dev-data "$data/dev$kind" "$@" \
    "$data/train$kind" "$lang" "$exp/$system"
  features=$kind grammar=$lang settings=end_to_end evaluate "$system"
}

make_label_langs() {
  local config=(--config "$(conf_if_any labels.conf)")
  prepare_label_lang.sh "${config[@]}" --topology ctc "$data/lang" "$data/lang_ctc"
  prepare_label_lang.sh "${config[@]}" --topology hmm-map "$data/lang" "$data/lang_hmm_map"
}

stage_hmm_map() {
  make_fbanks
  make_label_langs
  end_to_end ctc end_to_end.conf "$data/lang_ctc"
  end_to_end hmm_map end_to_end.conf "$data/lang_hmm_map"
}
