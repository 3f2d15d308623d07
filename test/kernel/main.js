/** Runs in the guest of scripts/test-kernel. It uses what was built, since vitest is too slow under emulation. */
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { release } from 'node:os';
import { step } from './steps.js';

const USUAL_STAGES = ['load', 'doctor', 'forward', 'service'];
const STAGES = [...USUAL_STAGES, 'drivers'];
const TAINTED_BY_WARNING = 1 << 9;

console.log(`Linux ${release()}`);
const wanted = process.env.STAGES?.match(/\S+/g) ?? USUAL_STAGES;
for (const stage of wanted)
  assert(STAGES.includes(stage), `there is no stage "${stage}"; expected one of ${STAGES.join(', ')}`);
// In this order, since the doctor's stage needs the modules not yet loaded.
for (const stage of STAGES) if (wanted.includes(stage)) await import(`./${stage}.js`);
await step('the kernel gave no warning', () =>
  assert.equal(Number(readFileSync('/proc/sys/kernel/tainted', 'utf8')) & TAINTED_BY_WARNING, 0),
);
