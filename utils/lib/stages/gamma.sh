# shellcheck shell=bash
# Stage gamma: a second decoder on the phone posteriors of tri's forward-backward.
# shellcheck disable=SC2154 # set in systems.sh

# gamma_layer SYSTEM MODEL_DIR ALI_DIR [OPTION...]: a gamma layer over the model, tuned on dev, in exp/SYSTEM.
gamma_layer() {
  local config
  layered gamma.conf
  make_gamma.sh "${jobs[@]}" "${config[@]}" --config "$(conf gamma.decode.conf)" --dev-data "$data/dev$features" \
    "${@:4}" "$data/lang" "$2" "$3" "$exp/$1"
}

# gamma SYSTEM MODEL_DIR ALI_DIR [OPTION...]: the same, and evaluate it.
gamma() {
  gamma_layer "$@"
  settings=gamma evaluate "$1"
}

stage_gamma() {
  gamma gamma "$exp/tri" "$exp/tri"
}
