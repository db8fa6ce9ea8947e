# shellcheck shell=bash
# Completion for haul. Subcommands, options and controllers are read from its --help, so none is ever missing.

# Offers those lines of $1 that start with $2.
_haul_offer() {
  local word
  while IFS= read -r word; do
    if [[ -n $word && $word == "$2"* ]]; then COMPREPLY+=("$word"); fi
  done <<<"$1"
}

# $1 is file or directory.
_haul_offer_paths() {
  compopt -o filenames 2>/dev/null
  mapfile -t -O "${#COMPREPLY[@]}" COMPREPLY < <(compgen -A "$1" -- "$2")
}

# The aliases of ssh's configuration, each followed by $1.
_haul_offer_hosts() {
  local user=${2%"${2#*@}"}
  _haul_offer "$(awk -v user="$user" -v end="$1" \
    'tolower($1) == "host" { for (i = 2; i <= NF; i++) if ($i !~ /[*?!]/) print user $i end }' \
    ~/.ssh/config 2>/dev/null)" "$2"
}

# For the option $2, whose value the help $1 calls $3.
_haul_offer_value() {
  case $2:$3 in
    --cc:* | --compare:*)
      _haul_offer "$(sed -n '/^Controllers:/,/^[^ ]/s/^  \([a-z][a-z+]*\) .*/\1/p' <<<"$1")" "$4" ;;
    --existing:*) _haul_offer $'replace\nskip\nrefuse' "$4" ;;
    --*queue:*) _haul_offer $'droptail\nred\nchoke\nsfred' "$4" ;;
    *:FILE* | *:PATH) _haul_offer_paths file "$4" ;;
    *:HOST*) _haul_offer_hosts "" "$4" ;;
  esac
}

_haul() {
  local program=${1/#\~/$HOME} word=$2 previous=$3 subcommand=${COMP_WORDS[1]} help terms value
  COMPREPLY=()
  if ((COMP_CWORD == 1)) || [[ $subcommand == help ]]; then
    _haul_offer "$("$program" --help 2>/dev/null | sed -n 's/^  haul \([a-z]*\) .*/\1/p')" "$word"
    [[ $word != -* ]] || _haul_offer $'--help\n--version' "$word"
    return 0
  fi
  # Bash makes three words of --cc=auto, and of host:path.
  [[ $previous != = ]] || previous=${COMP_WORDS[COMP_CWORD - 2]}
  [[ $previous != : && ${COMP_WORDS[COMP_CWORD]} != : ]] || return 0

  help=$("$program" "$subcommand" --help 2>/dev/null)
  # One line for each name of an option, with the name of its value.
  terms=$(sed -nE '/^Options:/,/^$/{/^  -/{s/^  //; s/  .*//; s/^(-.), (--[^ ]*)(.*)/\1\3\n\2\3/; p}}' <<<"$help")
  value=$(awk -v name="$previous" '$1 == name { print $2 }' <<<"$terms")
  if [[ -n $value && ! ($value == \[* && $word == -*) ]]; then
    _haul_offer_value "$help" "$previous" "$value" "$word"
  elif [[ $word == -* ]]; then
    _haul_offer "$(cut -d' ' -f1 <<<"$terms")" "$word"
  else
    case $subcommand in
      cp)
        _haul_offer_hosts : "$word"
        ((${#COMPREPLY[@]} != 1)) || compopt -o nospace 2>/dev/null
        _haul_offer_paths file "$word" ;;
      rsh | perf) _haul_offer_hosts "" "$word" ;;
      recv) _haul_offer_paths directory "$word" ;;
      send | sim | report) _haul_offer_paths file "$word" ;;
    esac
  fi
  return 0
}

complete -F _haul haul
