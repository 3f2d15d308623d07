/** Decides whether a mutant was killed: a test that passes without it must fail because of what it does. */
import type { TestResult } from './copy.ts';
import type { Mutant } from './mutants.ts';

export interface Verdict {
  readonly outcome: 'killed' | 'survived' | 'no longer applies' | 'inconclusive';
  readonly reason?: string;
}

interface Run {
  readonly tests: readonly TestResult[];
  readonly error?: string;
}

/**
 * A program that the verifier refuses, or a timeout on a busy machine, fails a test without showing what it checks.
 * Vitest reports a timeout with the stack of its STACK_TRACE_ERROR.
 */
const NO_EVIDENCE = /loading the BPF programs|^Error: (STACK_TRACE_ERROR|(Test|Hook) timed out)/;

/** The verdict on a mutant whose tests, as run without it, cannot judge it. */
export function judgeUnchanged({ suite, test }: Mutant, { tests, error }: Run): Verdict | undefined {
  const named = tests.filter(({ fullName }) => fullName.includes(test));
  const failed = named.find(({ status }) => status !== 'passed');
  if (failed)
    return {
      outcome: 'inconclusive',
      reason: `"${failed.fullName}" does not pass without the change: ${failed.failureMessages[0] ?? error}`,
    };
  if (named.length > 0) return undefined;
  return tests.length > 0
    ? { outcome: 'no longer applies', reason: `${suite} has no test named "${test}"` }
    : { outcome: 'inconclusive', reason: `${suite} does not run without the change: ${error}` };
}

export function judgeChanged({ suite, test }: Mutant, { tests, error }: Run): Verdict {
  if (!error) return { outcome: 'survived', reason: `"${test}" in ${suite} still passes` };
  const [message] = tests.flatMap(({ failureMessages }) => failureMessages);
  return message && !NO_EVIDENCE.test(message)
    ? { outcome: 'killed' }
    : { outcome: 'inconclusive', reason: message ?? error };
}
