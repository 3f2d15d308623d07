/** The program behind scripts/mutants. */
import { constants } from 'node:os';
import { parseArgs } from 'node:util';
import { Copy } from './copy.ts';
import { type Mutant, readMutants, whyInapplicable } from './mutants.ts';
import { judgeChanged, judgeUnchanged, type Verdict } from './verdict.ts';

const USAGE = `usage: scripts/mutants [--check] [WORDS...]
  WORDS     only the mutants whose group, description, file or suite contains one of these
  --check   only see that each change still fits the source, which needs no root`;
const REASON_LINES = 6;

function fail(message: string): never {
  console.error(message);
  process.exit(2);
}

function readArguments(): { check: boolean; words: string[] } {
  try {
    const { values, positionals } = parseArgs({ options: { check: { type: 'boolean' } }, allowPositionals: true });
    return { check: values.check ?? false, words: positionals };
  } catch (error) {
    return fail(`${(error as Error).message}\n${USAGE}`);
  }
}

function select(all: readonly Mutant[], words: readonly string[]): Mutant[] {
  const has = ({ group, change, file, suite }: Mutant, word: string): boolean =>
    [group, change, file, suite].some((each) => each.includes(word));
  const unknown = words.find((word) => !all.some((mutant) => has(mutant, word)));
  if (unknown) fail(`No mutant in test/mutation/changes matches "${unknown}".`);
  return all.filter((mutant) => words.length === 0 || words.some((word) => has(mutant, word)));
}

const counts = new Map<Verdict['outcome'], number>();

function report({ group, change }: Mutant, { outcome, reason }: Verdict): void {
  counts.set(outcome, (counts.get(outcome) ?? 0) + 1);
  console.log(`${outcome.padEnd(18)} ${group}: ${change}`);
  for (const line of reason?.split('\n', REASON_LINES) ?? []) console.log(`    ${line}`);
}

async function tryMutants(checkout: string, mutants: readonly Mutant[]): Promise<void> {
  const copy = new Copy(checkout);
  process.on('exit', () => copy.close());
  for (const signal of ['SIGINT', 'SIGTERM'] as const)
    process.on(signal, () => process.exit(128 + constants.signals[signal]));
  const buildError = await copy.build();
  if (buildError) fail(`The tree does not build as it is:\n${buildError}`);

  for (const suite of new Set(mutants.map((mutant) => mutant.suite))) {
    const ofSuite = mutants.filter((mutant) => mutant.suite === suite);
    const unchanged = await copy.test(
      suite,
      ofSuite.map(({ test }) => test),
    );
    for (const mutant of ofSuite) {
      const judge = async (error?: string): Promise<Verdict> =>
        error
          ? { outcome: 'no longer applies', reason: `it does not build: ${error}` }
          : judgeChanged(mutant, await copy.test(suite, [mutant.test], true));
      report(mutant, judgeUnchanged(mutant, unchanged) ?? (await copy.withMutant(mutant, judge)));
    }
  }
}

const checkout = process.cwd();
const { check, words } = readArguments();
if (!check && process.getuid?.() !== 0) fail('The tests load XDP programs: run this with sudo, or use --check.');
const mutants = select(readMutants(checkout), words);
const applicable = mutants.filter((mutant) => {
  const reason = whyInapplicable(checkout, mutant);
  if (reason) report(mutant, { outcome: 'no longer applies', reason });
  return !reason;
});
if (!check) await tryMutants(checkout, applicable);
const totals = [...counts].map(([outcome, count]) => `${count} ${outcome}`);
console.log(`${mutants.length} mutants: ${[...(check ? [`${applicable.length} apply`] : []), ...totals].join(', ')}`);
process.exitCode = [...counts.keys()].every((outcome) => outcome === 'killed') ? 0 : 1;
