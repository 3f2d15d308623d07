// Prints the manual page rbridge(8). What it says of each command is that command's help, from the manifest that scripts/build writes.
import { readFileSync } from 'node:fs';

const read = (name) => JSON.parse(readFileSync(new URL(`../${name}`, import.meta.url), 'utf8'));
const { version, description } = read('package.json');
const commands = Object.values(read('oclif.manifest.json').commands)
  .filter(({ hidden }) => !hidden)
  .sort((a, b) => a.id.localeCompare(b.id, 'en'));

/** Escapes what roff would take for markup, and makes `code` bold. */
const roff = (text) =>
  text
    .replaceAll('<%= config.bin %>', 'rbridge')
    .replaceAll('\\', '\\e')
    .replaceAll('-', '\\-')
    .replaceAll("'", '\\(aq')
    .replaceAll('~', '\\(ti')
    .replace(/`(.+?)`/g, '\\fB$1\\fR')
    .replace(
      /[^\0-\x7f]/gu,
      (character) => `\\[u${character.codePointAt(0).toString(16).toUpperCase().padStart(4, '0')}]`,
    )
    .replace(/^\./gm, '\\&.');

const sentence = (text) => text.replace(/(?<!\.)$/, '.');
const item = (term, text) => ['.TP', roff(term), roff(text)];

function explain({ description, options, default: usual, env, required, type }) {
  return [
    description,
    options && `One of ${options.join(', ')}`,
    usual !== undefined && `The default is ${usual}`,
    env && `The variable ${env} also sets it`,
    required && type && 'It is required',
  ]
    .filter(Boolean)
    .map(sentence)
    .join(' ');
}

function flagItem(flag) {
  const value = flag.type === 'option' ? ` ${flag.helpValue ?? 'VALUE'}` : '';
  return item(`${flag.char ? `\`-${flag.char}\`, ` : ''}\`--${flag.name}\`${value}`, explain(flag));
}

/** These are described once, since nearly every command has them. */
const COMMON = ['json', 'socket'];

function section({ id, usage, summary, description, args, flags, examples = [], strict }) {
  const own = Object.values(flags).filter(({ name, hidden }) => !hidden && !COMMON.includes(name));
  const words = [
    id.replaceAll(':', ' '),
    ...Object.values(args).map(({ name, required }) => {
      const word = name.toUpperCase() + (strict === false ? '...' : '');
      return required ? word : `[${word}]`;
    }),
    ...COMMON.filter((name) => flags[name]).map(
      (name) => `[--${name}${flags[name].helpValue ? ` ${flags[name].helpValue}` : ''}]`,
    ),
    ...(own.length > 0 ? ['[OPTIONS]'] : []),
  ];
  return [
    `.SS "rbridge ${roff(usage ?? words.join(' '))}"`,
    roff([summary, description].filter(Boolean).map(sentence).join(' ')),
    ...Object.values(args).flatMap((each) => item(each.name.toUpperCase(), explain(each))),
    ...own.flatMap(flagItem),
    ...['.PP', 'Examples:', '.RS 4', '.EX', ...examples.map(roff), '.EE', '.RE'],
  ];
}

const lines = [
  `.TH RBRIDGE 8 "" "rbridge ${version}" "System Administration"`,
  ...['.nh', '.ad l'],
  ...['.SH NAME', `rbridge \\- ${roff(description)}`],
  ...['.SH SYNOPSIS', roff('`rbridge` COMMAND [ARGUMENTS] [OPTIONS]')],
  '.SH DESCRIPTION',
  roff('`rbridge run` makes this server a TRILL switch. The other commands check, inspect and change it.'),
  'Results go to standard output, and logs and errors to standard error. A command that fails exits with a status other than 0.',
  '.SH "COMMON OPTIONS"',
  ...COMMON.flatMap((name) => flagItem(commands.find(({ flags }) => flags[name]).flags[name])),
  ...item('`-h`, `--help`', "Print a command's help."),
  '.SH COMMANDS',
  ...commands.flatMap(section),
  '.SH FILES',
  ...item('/etc/rbridge/rbridge.yaml', 'The configuration that rbridge.service runs.'),
  ...item('/var/lib/rbridge/state.json', 'The identity that this RBridge remembers.'),
  ...item('/run/rbridge/rbridge.sock', "The daemon's control socket."),
  '.SH "SEE ALSO"',
  'The manual is in /usr/share/doc/rbridge. Start with README.md there.',
];
console.log(lines.join('\n'));
