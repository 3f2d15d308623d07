/** The manual's examples are valid, its links lead somewhere, and its lists are complete. */
import { existsSync, readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Parser } from '@oclif/core';
import { expect, test } from 'vitest';
import { readPlan } from '../../src/lab/plan.ts';
import { readConfig, readConfigFile } from '../../src/rbridge/config/config.ts';
import { anchorOf, codeIn, PAGES, readPage } from '../support/docs.ts';

const CHECKOUT = join(import.meta.dirname, '../..');
const FENCE = /^ *```(.*)\n([\s\S]*?)^ *```$/gm;

const commandFiles = readdirSync(join(CHECKOUT, 'src/commands'), { recursive: true }).filter((file) =>
  file.endsWith('.ts'),
);
const COMMANDS = new Map(
  await Promise.all(
    commandFiles.map(async (file) => [
      file.slice(0, -3).replaceAll('/', ' '),
      (await import(join(CHECKOUT, 'src/commands', file))).default,
    ]),
  ),
);

/** Another program's YAML names that program after the language, as in "```yaml netplan". */
const blocksOf = (...languages) =>
  PAGES.flatMap((page) =>
    [...readPage(page).matchAll(FENCE)].flatMap(([, language, text]) =>
      languages.includes(language) ? [[page, text, language]] : [],
    ),
  );

test.for(blocksOf('yaml'))('a YAML example in %s is valid, and gets no warning (%#)', ([page, text]) => {
  const bytes = Buffer.from(text);
  const { warnings } = /^rbridges:/m.test(text) ? readPlan('lab', page, bytes) : readConfigFile(page, bytes);
  expect(warnings).toEqual([]);
});

/** The arguments of each `rbridge` that a shell would run. */
function invocationsIn(script) {
  const lines = script.replaceAll('\\\n', ' ').replace(/(^|\s)#.*/gm, '');
  return [
    ...lines.matchAll(/(?<=^\s*|sudo |-- |[|(;] ?|&& |netns exec \S+ )rbridge ((?:"[^"]*"|'[^']*'|[^|&;<>)\n])*)/gm),
  ].flatMap(([, rest]) => [
    (rest.match(/(?:"[^"]*"|'[^']*'|\S)+/g) ?? []).map((word) => word.replace(/["']/g, '')),
    ...invocationsIn(/ -- (.*)/.exec(rest)?.[1] ?? ''),
  ]);
}

function commandOf(words) {
  const name = [words.slice(0, 2).join(' '), words[0]].find((each) => COMMANDS.has(each));
  expect(name, `rbridge ${words.join(' ')}`).toBeDefined();
  const { args, flags, baseFlags, strict } = COMMANDS.get(name);
  return { argv: words.slice(name.split(' ').length), input: { args, strict, flags: { ...baseFlags, ...flags } } };
}

async function expectToParse(words) {
  const { argv, input } = commandOf(words);
  await expect(Parser.parse(argv, input), `rbridge ${words.join(' ')}`).resolves.toBeDefined();
}

test('every command line in the manual parses', async () => {
  const typed = blocksOf('sh', 'console').map(([, text, language]) =>
    language === 'sh' ? text : (text.match(/(?<=^[\w-]*[$#] ).*/gm) ?? []).join('\n'),
  );
  const invocations = typed.flatMap(invocationsIn);
  expect(invocations.length).toBeGreaterThan(50);
  for (const words of invocations) await expectToParse(words);
});

test('every example in the help parses', async () => {
  const examples = [...COMMANDS.values()].flatMap(({ examples }) => examples);
  for (const example of examples) {
    const invocations = invocationsIn(example.replaceAll('<%= config.bin %>', 'rbridge'));
    expect(invocations, example).not.toEqual([]);
    for (const words of invocations) await expectToParse(words);
  }
});

test('every command that a sentence mentions exists, with its flags', () => {
  const mentions = PAGES.flatMap((page) => codeIn(readPage(page).replace(FENCE, '')).flatMap(invocationsIn));
  for (const words of mentions) {
    const { argv, input } = commandOf(words);
    const own = argv.includes('--') ? argv.slice(0, argv.indexOf('--')) : argv;
    for (const word of own.filter((each) => each.startsWith('--')))
      expect(Object.keys(input.flags), words.join(' ')).toContain(word.slice(2));
  }
});

test('every link leads to a file and a heading', () => {
  const broken = PAGES.flatMap((page) =>
    [
      ...readPage(page)
        .replace(FENCE, '')
        .matchAll(/\]\((?!\w+:)([^)#]*)(?:#([^)]*))?\)/g),
    ].flatMap(([link, file, anchor]) => {
      const target = file ? join(dirname(page), file) : page;
      const headings = () => (readPage(target).match(/(?<=^#+ ).*/gm) ?? []).map(anchorOf);
      return existsSync(join(CHECKOUT, target)) && (!anchor || headings().includes(anchor)) ? [] : [`${page}: ${link}`];
    }),
  );
  expect(broken).toEqual([]);
});

const missingFrom = (page, names) => {
  const mentioned = codeIn(readPage(page).replace(FENCE, '')).map((code) => code.replace(/ (\[|[A-Z]|on$|off$).*/, ''));
  expect(names.length).toBeGreaterThan(20);
  return names.filter((name) => !mentioned.includes(name));
};

test('docs/configuration.md has every key of the RBridge and of a port', () => {
  const keysOffered = (text) => {
    try {
      return readConfig('file', Buffer.from(text));
    } catch ({ message }) {
      return message.split('expected one of ')[1].split(', ');
    }
  };
  const keys = ['zzzzzzzz: 1', 'ports: { a: { zzzzzzzz: 1 } }'].flatMap(keysOffered);
  expect(missingFrom('docs/configuration.md', keys)).toEqual([]);
});

test('docs/commands.md has every command, event and drop reason', () => {
  const counters = [...readPage('bpf/counters.h').matchAll(/^\t(?:DROP|EVENT)_(?!(?:REASON_)?COUNT)(\w+)/gm)].map(
    ([, name]) => name.toLowerCase().replaceAll('_', '-'),
  );
  expect(missingFrom('docs/commands.md', counters)).toEqual([]);
  expect(missingFrom('docs/commands.md', [...COMMANDS.keys()])).toEqual([]);
});
