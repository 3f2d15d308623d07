/** `scripts/bench [PART...] [--cuts N] [--seconds N] [--seed N]`. */
import { cpus, release } from 'node:os';
import { parseArgs } from 'node:util';
import { suggest } from '../src/rbridge/config/document.ts';
import { benchContainers } from './containers.ts';
import { benchEdge } from './edge.ts';
import { benchFlows } from './forwarding/flows.ts';
import { benchForwarding } from './forwarding/forwarding.ts';
import { benchFailover } from './resilience/failover.ts';
import { benchHandover } from './resilience/handover.ts';
import { benchRestart } from './resilience/restart.ts';
import { benchSoak } from './resilience/soak.ts';
import { benchCalculation } from './scale/calculation.ts';
import { benchDaemons, benchSimulation } from './scale/campus.ts';
import { benchIdle } from './scale/idle.ts';
import { benchLoad } from './scale/load.ts';
import { benchPorts } from './scale/ports.ts';
import { measureFirstPing } from './startup.ts';

/** How often `failover` cuts each link, and the length and seed of `soak`. */
const DEFAULTS = { cuts: 7, seconds: 90, seed: 1 };
type Options = typeof DEFAULTS;

/** In the order that they run. `flows` and `forwarding` are last, since they leave this process in its own namespace and on one CPU. */
const PARTS: Record<string, (options: Options) => Promise<void>> = {
  startup: benchStartup,
  restart: benchRestart,
  failover: benchFailover,
  handover: benchHandover,
  edge: benchEdge,
  soak: benchSoak,
  idle: benchIdle,
  ports: benchPorts,
  containers: benchContainers,
  calculation: benchCalculation,
  load: benchLoad,
  daemons: benchDaemons,
  simulation: benchSimulation,
  flows: benchFlows,
  forwarding: benchForwarding,
};

async function benchStartup(): Promise<void> {
  console.log(`First ping across four unconfigured RBridges: ${(await measureFirstPing()).toFixed(1)} s\n`);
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
