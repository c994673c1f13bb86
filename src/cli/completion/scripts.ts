/** The scripts know no command or flag. They ask `tusk __complete`, and leave files and other programs to the shell. */

const bash = `_tusk() {
  local words=() lines=() line index current=\${COMP_WORDS[COMP_CWORD]} places=()
  # Bash splits a word at = and at a colon.
  for ((index = 1; index <= COMP_CWORD; index++)); do
    line=\${COMP_WORDS[index]}
    if ((index > 1)) && [[ $line == [=:] || \${COMP_WORDS[index - 1]} == [=:] ]]; then
      words[\${#words[@]} - 1]+=$line
    else
      words+=("$line")
      places+=("$index")
    fi
  done
  [[ $current == = ]] && current=
  while IFS= read -r line; do lines+=("\${line%%$'\\t'*}"); done < <(tusk __complete -- "\${words[@]}" 2>/dev/null)
  COMPREPLY=()
  case \${lines[0]-} in
    words) for line in "\${lines[@]:1}"; do COMPREPLY+=("\${line#--*=}"); done ;;
    files) compopt -o default 2>/dev/null ;;
    program*)
      index=\${places[\${lines[0]#program }]}
      if declare -F _command_offset >/dev/null; then
        _command_offset "$index"
      elif ((index == COMP_CWORD)) && [[ $current != */* ]]; then
        while IFS= read -r line; do COMPREPLY+=("$line"); done < <(compgen -c -- "$current")
      else
        compopt -o default 2>/dev/null
      fi
      ;;
  esac
  return 0
}
complete -F _tusk tusk
`;

const zsh = `#compdef tusk
_tusk() {
  local -a lines described
  local line
  lines=("\${(@f)$(tusk __complete -- "\${(@Q)words[2,CURRENT-1]}" "$PREFIX" 2>/dev/null)}")
  case $lines[1] in
    words)
      for line in "\${(@)lines[2,-1]}"; do described+=("\${\${line%$'\\t'}/$'\\t'/:}"); done
      _describe tusk described
      ;;
    files)
      compset -P '--[^=]#='
      _files
      ;;
    program*)
      local -i count=$(( \${lines[1]#program } + 1 ))
      shift $count words
      (( CURRENT -= count ))
      _normal
      ;;
  esac
}
if [[ $funcstack[1] == _tusk ]]; then _tusk "$@"; else compdef _tusk tusk; fi
`;

const fish = `function __tusk_complete
    set -l words (commandline -opc)
    set -e words[1]
    set -l current (commandline -ct)
    set -l lines (tusk __complete -- $words "$current" 2>/dev/null)
    switch "$lines[1]"
        case words
            string join \\n -- $lines[2..]
        case files
            # A command that has no completions gets the shell's own for files.
            complete -C "__tusk_files $current"
        case 'program*'
            set -e words[1..(string replace 'program ' '' -- $lines[1])]
            complete -C (string join ' ' -- (string escape -- $words) "$current")
    end
end
complete -c tusk -f -a '(__tusk_complete)'
`;

export const SCRIPTS = { bash, zsh, fish };
export type Shell = keyof typeof SCRIPTS;
