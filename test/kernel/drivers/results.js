/** Runs the chosen checks, goes on after a failure, and prints a table of the outcomes. */
import { chosenBy } from './choices.js';
import { kinds } from './hardware.js';

const CHECKS = `ping vlans floods tcp guests rx-cpus padding doctor bond-advice narrow upper-address lro down-up
  new-mtu cables reload new-programs restart mtu-in-turn jumbo jumbo-access restored`.split(/\s+/);

const chosen = chosenBy('CHECKS', CHECKS);
const outcomes = [];

export const wanted = (...names) => names.some((name) => chosen.includes(name));
export const failures = () => outcomes.filter(({ passed }) => !passed).length;

/** The time is in the form of the daemons' logs. */
export const say = (status, text) =>
  console.log(`${status.padEnd(8)}${new Date().toISOString().slice(11, 19)}  ${text}`);

/** `subject` is a kind of NIC, or something else that was tried. `action` may return a note of what it saw. */
export async function check(name, subject, action) {
  if (!wanted(name)) return;
  const outcome = await Promise.resolve()
    .then(action)
    .then(
      (note) => ({ passed: true, note }),
      ({ message }) => ({ passed: false, note: message.trim().replaceAll(/\s*\n\s*/g, ' | ') }),
    );
  outcomes.push({ name, subject, ...outcome });
  say(outcome.passed ? 'ok' : 'FAILED', `${name}, ${subject}${outcome.note ? `: ${outcome.note}` : ''}`);
}

const facts = new Map();

/** Adds to a row of the table that is no check. */
export function record(row, kind, value) {
  facts.set(row, { ...facts.get(row), [kind]: value });
}

export function printTable() {
  const cell = (name, belongs) => {
    const found = outcomes.filter((each) => each.name === name && belongs(each.subject));
    return found.length === 0 ? '-' : found.every(({ passed }) => passed) ? 'ok' : 'FAILED';
  };
  const rows = [
    ['', ...kinds, 'other'],
    ...[...facts].map(([row, values]) => [row, ...kinds.map((kind) => values[kind] ?? '-')]),
    ...chosen.map((name) => [
      name,
      ...kinds.map((kind) => cell(name, (subject) => subject === kind)),
      cell(name, (subject) => !kinds.includes(subject)),
    ]),
  ];
  for (const [head, ...cells] of rows)
    console.log((head.padEnd(20) + cells.map((text) => String(text).padEnd(10)).join('')).trimEnd());
}
