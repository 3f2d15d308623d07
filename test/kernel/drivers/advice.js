/** What `doctor` says before the daemon starts, against what the daemon then does. */
import assert from 'node:assert/strict';
import { a } from './campus.js';
import { accessOf, kinds, trunkOf } from './hardware.js';
import { check, record, wanted } from './results.js';

let findings = [];

export async function consultDoctor() {
  if (wanted('doctor', 'bond-advice', 'narrow', 'upper-address')) findings = await a.doctor('taken');
}

const about = (name) => findings.filter(({ port }) => port === name);
const textOf = ({ status, detail, fix }) => `${status}: ${detail}${fix ? `; ${fix}` : ''}`;

/** The text of a port's finding that matches, which must not be a mere `ok`. */
function complaint(name, pattern) {
  const found = about(name).find((finding) => finding.status !== 'ok' && pattern.test(textOf(finding)));
  assert(found, `the doctor says only "${about(name).map(textOf).join('", "')}"`);
  return textOf(found);
}

export async function checkForetold(kind) {
  record('attached', kind, (await a.port(trunkOf(kind))).attach);
  await check('doctor', kind, async () => {
    const notes = new Set();
    for (const name of [trunkOf(kind), accessOf(kind)]) {
      const { attach, attachReason } = await a.port(name);
      const finding = about(name).find((each) => each.check === 'xdp');
      assert(finding, `the doctor says nothing of XDP on ${name}`);
      const foretold = /(?:^|will be )(native|adapted)\b/.exec(finding.detail)?.[1];
      const note = `${attach} (${attachReason}), and the doctor said "${textOf(finding)}"`;
      assert(foretold === attach, `${name} is ${note}`);
      notes.add(note);
    }
    return [...notes].join('; ');
  });
}

export async function checkAdvice() {
  if (kinds.includes('bond'))
    await check('bond-advice', 'bond', () => complaint(trunkOf('bond'), /separate|members?\b.*\bports?\b/));
  for (const [name, cause] of [
    ['narrow', /\b1500\b/],
    ['narrow-vlan', /narrow-vlan0/],
  ]) {
    await check('narrow', `${name} in the doctor's findings`, () => complaint(name, cause));
    await check('narrow', `${name} in show ports`, async () => {
      const { problem } = await a.port(name);
      for (const pattern of [/MTU/, cause]) assert.match(problem ?? 'no problem', pattern);
      return problem;
    });
  }
  await check('upper-address', 'the doctor', () => complaint('taken', /^failed: .*\bserver\b/));
  await check('upper-address', 'the daemon', async () => {
    const refusal = await a.ask('port-add', { name: 'taken' }).then(
      () => a.ask('port-remove', { name: 'taken' }).then(() => 'it took the port'),
      ({ message }) => message,
    );
    assert.match(refusal, /\bserver\b/);
    return refusal;
  });
}
