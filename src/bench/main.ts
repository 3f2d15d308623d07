/** `scripts/bench [PART...] [--cuts N] [--seconds N] [--seed N]`. */
import { cpus, release } from 'node:os';
import { parseArgs } from 'node:util';
import { suggest } from '../rbridge/config/document.ts';
import { type ForwardingCost, measureForwarding } from './forwarding.ts';
import { benchFailover } from './resilience/failover.ts';
import { printTable } from './resilience/report.ts';
import { benchRestart } from './resilience/restart.ts';
import { benchSoak } from './resilience/soak.ts';
import { measureFirstPing } from './startup.ts';

/** How often `failover` cuts each link, and the length and seed of `soak`. */
const DEFAULTS = { cuts: 7, seconds: 90, seed: 1 };
type Options = typeof DEFAULTS;

/** In the order that they run. `forwarding` is last, since it leaves this process in its own namespace and on one CPU. */
const PARTS: Record<string, (options: Options) => Promise<void>> = {
  startup: benchStartup,
  restart: benchRestart,
  failover: benchFailover,
  soak: benchSoak,
  forwarding: benchForwarding,
};

async function benchStartup(): Promise<void> {
  console.log(`First ping across four unconfigured RBridges: ${(await measureFirstPing()).toFixed(1)} s\n`);
}

async function benchForwarding(): Promise<void> {
  for (const [spacing, costs] of Object.entries(await measureForwarding())) {
    const bridge = costs.at(-1) as ForwardingCost;
    await printTable(costs, [
      [`64 FRAMES ${spacing.toUpperCase()}, ONE CORE`, ({ name }) => name],
      ['TRANSIT HOP', ({ hopNs }) => `${hopNs.toFixed(1)} ns`],
      ['RATE AGAINST THE BRIDGE', ({ hopNs }) => `${(bridge.hopNs / hopNs).toFixed(2)} x`],
      ['THREE SWITCHES, EDGE TO EDGE', ({ threeSwitchesNs }) => `${threeSwitchesNs.toFixed(0)} ns`],
    ]);
  }
}

function readArguments(): { names: string[]; options: Options } {
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: Object.fromEntries(Object.keys(DEFAULTS).map((name) => [name, { type: 'string' as const }])),
  });
  const known = Object.keys(PARTS);
  const unknown = positionals.find((name) => !known.includes(name));
  if (unknown !== undefined) throw new Error(`there is no part "${unknown}"; ${suggest(unknown, known)}`);
  const options = { ...DEFAULTS };
  for (const [name, text] of Object.entries(values)) {
    if (!/^[1-9]\d{0,5}$/.test(String(text))) throw new Error(`--${name}: expected a whole number from 1 to 999999`);
    options[name as keyof Options] = Number(text);
  }
  return { names: known.filter((name) => positionals.length === 0 || positionals.includes(name)), options };
}

try {
  const { names, options } = readArguments();
  console.log(`Linux ${release()}, ${cpus().length} x ${cpus()[0]?.model}\n`);
  for (const name of names) await PARTS[name]?.(options);
} catch (error) {
  console.error((error as Error).message);
  process.exitCode = 1;
}
