#!/usr/bin/env bash
# Source this to set shell variables from leading `--name value` or `--name=value` arguments, which it
# removes. Only a variable that already has a value can be set. `--config FILE` sources FILE first, and
# `--help` prints $help_message.

_options_fail() {
  printf '%s: error: %s\n' "${0##*/}" "$1" >&2
  exit 2
}

# A config file without what Windows adds: UTF-16, a byte-order mark and carriage returns.
_options_text() {
  local text reader=(cat)
  if [[ -f $1 && $(od -An -N2 -tx1 <"$1" | tr -d ' ') =~ fffe|feff ]]; then reader=(iconv -f UTF-16 -t UTF-8); fi
  text=$("${reader[@]}" <"$1" | LC_ALL=C tr -d '\r')
  printf '%s' "${text#$'\xef\xbb\xbf'}"
}

_options_previous=
for _options_word in "$@"; do
  if [[ $_options_previous == --config || $_options_word == --config=* ]]; then
    _options_word=${_options_word#--config=}
    [[ -r $_options_word ]] || _options_fail "$_options_word: cannot be read. Check the path after --config."
    eval "$(_options_text "$_options_word")"
  fi
  _options_previous=$_options_word
done

while (($#)); do
  case $1 in
    -h | --help)
      printf '%s\n' "${help_message:-This script has no help text.}"
      exit 0
      ;;
    --) shift && break ;;
    --*=*) set -- "${1%%=*}" "${1#*=}" "${@:2}" ;;
    --*)
      _options_name=${1#--}
      _options_name=${_options_name//-/_}
      if [[ $_options_name != config ]]; then
        [[ $_options_name =~ ^[A-Za-z][A-Za-z0-9_]*$ && -n ${!_options_name+set} ]] ||
          _options_fail "the option $1 is not supported. See --help."
        if [[ ${!_options_name} == true || ${!_options_name} == false ]]; then
          if (($# == 1)) || [[ $2 == --* ]]; then set -- "$1" true "${@:2}"; fi
          [[ $2 == true || $2 == false ]] || _options_fail "$1 is '$2'. Give true or false."
        fi
      fi
      (($# > 1)) || _options_fail "$1 has no value. Write $1 VALUE."
      printf -v "$_options_name" %s "$2"
      shift 2
      ;;
    *) break ;;
  esac
done
unset _options_previous _options_word _options_name
