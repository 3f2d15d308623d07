/** No mutant runs here. These tests keep the list in step with the source, and check how a run is judged. */
import { expect, test } from 'vitest';
import { mutate, readMutants, whyInapplicable } from './mutants.ts';
import { judgeChanged, judgeUnchanged } from './verdict.ts';

test('every change in test/mutation/changes still fits the source', () => {
  const mutants = readMutants('.');
  const stale = mutants.flatMap((mutant) => {
    const reason = whyInapplicable('.', mutant);
    return reason ? [`test/mutation/changes/${mutant.group}.yaml, "${mutant.change}": ${reason}`] : [];
  });
  expect(stale).toEqual([]);
  expect(mutants.length).toBeGreaterThan(0);
});

test('a change is made to the text as written, whatever its white space', () => {
  expect(mutate('if (a ||\n\t  b[0])', { from: '|| b[0]', to: '&& $&' })).toBe('if (a && $&)');
});

const MUTANT = { suite: 'xdp/forwarding', test: 'a frame' };
const passed = { fullName: 'drops a frame', status: 'passed', failureMessages: [] };
const failed = (message) => ({ ...passed, status: 'failed', failureMessages: [message] });

test.for([
  ['passes', { tests: [passed] }, undefined],
  ['fails', { tests: [failed('AssertionError')], error: 'failed' }, 'inconclusive'],
  ['is skipped', { tests: [{ ...passed, status: 'skipped' }] }, 'inconclusive'],
  ['cannot be loaded', { tests: [], error: 'SyntaxError' }, 'inconclusive'],
  ['has been renamed', { tests: [{ ...passed, fullName: 'another' }] }, 'no longer applies'],
])('only a test that passes without the change may judge it: one that %s', ([, run, outcome]) => {
  expect(judgeUnchanged(MUTANT, run)?.outcome).toBe(outcome);
});

test.for([
  ['its test fails', 'killed', { tests: [passed, failed('AssertionError')], error: 'failed' }],
  ['its test passes', 'survived', { tests: [passed] }],
  ['the suite fails outside its tests', 'inconclusive', { tests: [], error: 'SyntaxError' }],
  ['the verifier refuses it', 'inconclusive', { tests: [failed('Error: loading the BPF programs')], error: 'failed' }],
  ['its test runs out of time', 'inconclusive', { tests: [failed('Error: STACK_TRACE_ERROR')], error: 'failed' }],
])('the verdict on a mutant when %s is "%s"', ([, outcome, run]) => {
  expect(judgeChanged(MUTANT, run).outcome).toBe(outcome);
});
