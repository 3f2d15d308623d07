/** The program behind scripts/random-campuses. It shares the seeds among copies of itself, one for each CPU. */
import { fork } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { EXCLUSIONS, MUST, NEVER } from './exclusions.ts';
import { generate } from './generator.ts';
import { allowedCpus, isolate } from './machine.ts';
import { compile } from './programs.ts';
import { reduce } from './reduce.ts';
import { play } from './run.ts';
import { TestRun } from './test-run.ts';
import { Veths } from './veths.ts';

const USAGE = `usage: scripts/random-campuses [COUNT] [--seeds LIST] [--file SCENARIO.json] [OPTION...]
  COUNT          this many fresh seeds; 100 by default
  --seeds LIST   these instead, such as 7,20-30
  --file FILE    a scenario that --reduce saved, or that was written by hand
  --veths        send the frames through real veths and devmaps, which is slower
  --reduce       make each failing scenario as small as it can be, and save it in test/build
  --without LIST leave out these quirks of other vendors, where a known fault would hide the rest
  --state        with each failure, print every RBridge's nicknames, addresses and log
  --jobs N       use only N CPUs`;

function readArguments() {
  const [text, flag] = [{ type: 'string' }, { type: 'boolean' }];
  const options = {
    seeds: text,
    file: text,
    without: text,
    jobs: text,
    cpu: text,
    veths: flag,
    reduce: flag,
    state: flag,
  };
  try {
    const { values, positionals } = parseArgs({ options, allowPositionals: true });
    const [count = '100', ...extra] = positionals;
    const numbers = [count, values.jobs ?? '1'].every((each) => /^[1-9]\d*$/.test(each));
    if (numbers && extra.length === 0 && /^\d+(-\d+)?(,\d+(-\d+)?)*$/.test(values.seeds ?? '1'))
      return { ...values, count };
  } catch (error) {
    console.error(error.message);
  }
  console.error(USAGE);
  process.exit(2);
}

function seedsIn(list) {
  return list.split(',').flatMap((range) => {
    const [first, last = first] = range.split('-').map(Number);
    return Array.from({ length: last - first + 1 }, (_, index) => first + index);
  });
}

function stateOf({ sim, kernels }) {
  return [...kernels].flatMap(([name, kernel]) => [
    `${name} has nicknames ${sim.node(name).memory.nicknames.map((nickname) => `0x${nickname.toString(16)}`)}`,
    ...kernel.stations().map((station) => `  ${JSON.stringify(station)}`),
    ...sim.node(name).log.map(({ message, fields }) => `  ${message} ${JSON.stringify(fields)}`),
  ]);
}

/** Plays each seed that it is sent, and answers with the result. */
function work(options) {
  isolate(Number(options.cpu));
  const transport = options.veths ? new Veths() : new TestRun();
  const inspect = options.state ? stateOf : undefined;
  process.on('SIGINT', () => {});
  process.on('disconnect', () => process.exit());
  process.on('message', (seed) => {
    const before = process.cpuUsage();
    const scenario = options.file ? JSON.parse(readFileSync(options.file, 'utf8')) : generate(seed);
    for (const rbridge of Object.values(scenario.rbridges))
      rbridge.quirks &&= rbridge.quirks.filter((quirk) => !options.without?.split(',').includes(quirk));
    let { tally, failure } = play(scenario, transport, inspect);
    const { user, system } = process.cpuUsage(before);
    if (failure && options.reduce) {
      const smallest = reduce(scenario, failure, transport);
      writeFileSync(new URL(`seed-${scenario.seed}.json`, import.meta.url), JSON.stringify(smallest));
      failure = play(smallest, transport, inspect).failure ?? failure;
    }
    process.send({ seed: scenario.seed, failure, tally: { ...tally, cpuMs: (user + system) / 1000 } });
  });
}

async function supervise({ count, seeds: list, file, jobs }) {
  const first = randomInt(2 ** 24);
  const range = list ?? `${first}-${first + Number(count) - 1}`;
  const waiting = file ? [0] : seedsIn(range);
  let total = waiting.length;
  // An interrupted run still gives the totals of the seeds that it has begun.
  process.once('SIGINT', () => {
    total -= waiting.splice(0).length;
  });
  const [sums, failed] = [{}, {}];
  compile();
  const keepBusy = async (cpu) => {
    const worker = fork(process.argv[1], [...process.argv.slice(2), '--cpu', `${cpu}`]);
    worker.on('exit', () => worker.finished || process.exit(1));
    while (waiting.length > 0) {
      worker.send(waiting.shift());
      const [{ seed, tally, failure }] = await once(worker, 'message');
      for (const [name, number] of Object.entries(tally)) sums[name] = (sums[name] ?? 0) + number;
      if (!failure) continue;
      failed[failure.law] = [...(failed[failure.law] ?? []), seed];
      console.log(`Seed ${seed}: ${failure.report}\n`);
    }
    worker.finished = true;
    worker.disconnect();
  };
  const cpus = allowedCpus();
  const chosen = cpus.map((_, index) => cpus[(process.pid + index) % cpus.length]);
  await Promise.all(chosen.slice(0, Math.min(total, Number(jobs ?? cpus.length))).map(keepBusy));

  const failures = Object.values(failed).flat().length;
  console.log(
    `${total - failures} of ${total} passed (${file ?? `seeds ${range}`}), at ${Math.round(sums.cpuMs / total)} ms of CPU each.`,
  );
  console.log(
    `${sums.frames ?? 0} frames, of which ${sums['known-unicast'] ?? 0} crossed as known unicast. Pairs of a frame and a link:`,
  );
  const row = (name, text) => console.log(`${`${sums[name] ?? 0}`.padStart(10)}  ${text}`);
  row(MUST, 'had to arrive');
  row(NEVER, 'had not to');
  for (const rule of Object.keys(EXCLUSIONS))
    row(rule, `excluded by ${rule}, of which ${sums[`lost by ${rule}`] ?? 0} did not arrive`);
  for (const [law, seeds] of Object.entries(failed))
    console.log(`${law}, ${seeds.length}: ${seeds.sort((a, b) => a - b)}`);
  process.exitCode = failures > 0 ? 1 : 0;
}

const options = readArguments();
if (options.cpu) work(options);
else await supervise(options);
