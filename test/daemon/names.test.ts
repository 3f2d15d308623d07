import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { serveControl } from '../../src/daemon/control-server.ts';
import { converged, rb, settle } from '../support/campus.ts';
import { KernelCampus } from '../support/kernel.ts';
import { run, temporaryDirectory } from '../support/network.ts';
import { answererOf, VIEWS } from '../support/views.ts';

const ROOT = join(import.meta.dirname, '../..');
/** Clears the screen, starts a line, starts an 8-bit control sequence, and turns the text round. */
const NAME = 'evil\x1b[2J\r\n\x9b\x7f\u202e';
const ESCAPED = String.raw`evil\x1b[2J\x0d\x0a\x9b\x7f\x202e`;

/** x has that name. It is a's neighbour, DRB, border and tree root, and holds one of its stations. */
function hostileCampus() {
  const sim = converged('a+x+h1 x=y x-h2 a-h3', {
    all: { 'esadi-vlans': 1 },
    a: { 'static-macs': [{ mac: '02:aa:00:00:00:01', nickname: 0x77 }] },
    x: { nickname: 0x77 },
  });
  sim.node('x').config = { ...sim.node('x').config, name: NAME };
  sim.start('x');
  settle(sim);
  rb(sim, 'a').esadi.announce([{ mac: '02:aa:00:00:00:02', label: 1, topology: 0, table: 0, nickname: 0, port: 0 }]);
  return sim;
}

async function printedBy(Command, ...args) {
  const parts = [];
  const spies = [
    vi.spyOn(process.stdout, 'write').mockImplementation((part) => parts.push(part) > 0),
    vi.spyOn(console, 'log').mockImplementation((line) => parts.push(line)),
  ];
  try {
    // Loading oclif's own configuration would import every command.
    await new Command(args, { runHook: async () => ({ successes: [] }) }).run();
  } finally {
    for (const spy of spies) spy.mockRestore();
  }
  return parts.join('');
}

test('a name from the wire is escaped in every table, and in its JSON', async () => {
  const socket = join(temporaryDirectory(), 'control.sock');
  onTestFinished(await serveControl(socket, answererOf(KernelCampus.of(hostileCampus(), ['a']), 'a')));
  const naming = [];
  for (const view of VIEWS) {
    const { default: command } = await import(`../../src/commands/show/${view}.ts`);
    const table = await printedBy(command, '--socket', socket);
    const json = await printedBy(command, '--socket', socket, '--json');
    for (const text of [table, json]) expect(text.replaceAll('\n', ''), view).toMatch(/^\P{C}+$/u);
    expect(table.split(ESCAPED).join(), view).not.toContain('evil');
    expect(JSON.stringify(JSON.parse(json)).split(JSON.stringify(ESCAPED).slice(1, -1)).join(), view).not.toContain(
      'evil',
    );
    if (table.includes(ESCAPED) && json.includes('evil')) naming.push(view);
  }
  expect(naming).toEqual(
    expect.arrayContaining(
      'areas database esadi macs neighbors nicknames ports routes rpf topologies trees'.split(' '),
    ),
  );
});

test('and in the log, as text and as JSON', async () => {
  const sim = hostileCampus();
  sim.node('a').log.length = 0;
  sim.stop('x');
  sim.clock.advance(4000);
  const entries = sim.node('a').log;
  const script = `
    const { openLog } = await import('./dist/daemon/log.js');
    for (const log of ['text', 'json'].map((format) => openLog({ level: 'info', format })))
      for (const { level, fields, message } of JSON.parse(process.argv[1])) log[level](fields, message);`;
  const { stderr } = await run('node', ['--input-type=module', '-e', script, JSON.stringify(entries)], { cwd: ROOT });
  const lines = stderr.trimEnd().split('\n');
  expect([lines.length, /\p{C}/u.test(lines.join())]).toEqual([2 * entries.length, false]);
  for (const field of [`neighbor=${ESCAPED} `, `"neighbor":${JSON.stringify(ESCAPED)}`])
    expect(stderr).toContain(field);
});
