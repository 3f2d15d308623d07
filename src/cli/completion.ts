/** Completion scripts, made from the commands themselves. They run nothing, so they answer at once and need no root. */
import type { Command } from './oclif.ts';

/** What may follow each run of words, such as `show`; and each flag that has a list of values, such as `draw --format`. */
function choicesOf(commands: readonly Command.Loadable[]): Map<string, string[]> {
  const choices = new Map<string, Set<string>>();
  const add = (after: readonly string[], ...words: readonly string[]): void => {
    choices.set(after.join(' '), new Set([...(choices.get(after.join(' ')) ?? []), ...words]));
  };
  for (const { id, flags, args } of commands.filter(({ hidden }) => !hidden)) {
    const path = id.split(/[: ]/);
    for (const [depth, word] of path.entries()) add(path.slice(0, depth), word);
    add(
      path,
      ...Object.values(args).flatMap(({ options }) => options ?? []),
      ...Object.keys(flags).map((name) => `--${name}`),
      '--help',
    );
    for (const [name, flag] of Object.entries(flags))
      if (flag.type === 'option') add([...path, `--${name}`], ...(flag.options ?? []));
  }
  return new Map([...choices].map(([after, words]) => [after, [...words]]));
}

function bash(choices: Map<string, string[]>): string {
  const cases = [...choices].map(([after, words]) => `    '${after}') echo '${words.join(' ')}' ;;`);
  return `_rbridge_after() {
  case $1 in
${cases.join('\n')}
    *) return 1 ;;
  esac
}
_rbridge() {
  local known= word words at last=\${COMP_WORDS[COMP_CWORD - 1]}
  for ((at = 1; at < COMP_CWORD; at++)); do
    word=\${COMP_WORDS[at]}
    [[ $word != -* ]] && _rbridge_after "\${known:+$known }$word" >/dev/null && known=\${known:+$known }$word
  done
  if [[ $last == --port || ( $known == run || $known == doctor ) && $last != -* && \${COMP_WORDS[COMP_CWORD]} != -* ]]; then
    words=$(ls /sys/class/net)
  else
    words=$(_rbridge_after "$known $last" || _rbridge_after "$known")
    [[ \${COMP_WORDS[COMP_CWORD]} == -* ]] || words=$(printf '%s\\n' $words | grep -v '^-')
  fi
  COMPREPLY=($(compgen -W "$words" -- "\${COMP_WORDS[COMP_CWORD]}"))
}
complete -o default -F _rbridge rbridge
`;
}

function fish(choices: Map<string, string[]>): string {
  const lines = [...choices].flatMap(([after, words]) => {
    const [command = '', flag] = after.split(' --');
    const seen = command
      .split(' ')
      .map((word) => (word ? `__fish_seen_subcommand_from ${word}` : '__fish_use_subcommand'))
      .join('; and ');
    if (flag)
      return `complete -c rbridge -n '${seen}' -l ${flag} ${words.length > 0 ? `-x -a '${words.join(' ')}'` : '-r'}`;
    return words.map(
      (word) => `complete -c rbridge -n '${seen}' ${word.startsWith('--') ? `-l ${word.slice(2)}` : `-f -a ${word}`}`,
    );
  });
  return `${lines.join('\n')}\n`;
}

export function completionScript(shell: string, commands: readonly Command.Loadable[]): string {
  const choices = choicesOf(commands);
  if (shell === 'fish') return fish(choices);
  return `${shell === 'zsh' ? 'autoload -Uz bashcompinit && bashcompinit\n' : ''}${bash(choices)}`;
}
