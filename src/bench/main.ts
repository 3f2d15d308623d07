/** `scripts/bench`. */
import { cpus, release } from 'node:os';
import { textTable } from '../cli/output.ts';
import { type ForwardingCost, measureForwarding } from './forwarding.ts';
import { measureFirstPing } from './startup.ts';

console.log(`Linux ${release()}, ${cpus().length} x ${cpus()[0]?.model}\n`);
console.log(`First ping across four unconfigured RBridges: ${(await measureFirstPing()).toFixed(1)} s\n`);

for (const [spacing, costs] of Object.entries(await measureForwarding())) {
  const bridge = costs.at(-1) as ForwardingCost;
  const table = textTable<ForwardingCost>([
    [`64 FRAMES ${spacing.toUpperCase()}, ONE CORE`, ({ name }) => name],
    ['TRANSIT HOP', ({ hopNs }) => `${hopNs.toFixed(1)} ns`],
    ['RATE AGAINST THE BRIDGE', ({ hopNs }) => `${(bridge.hopNs / hopNs).toFixed(2)} x`],
    ['THREE SWITCHES, EDGE TO EDGE', ({ threeSwitchesNs }) => `${threeSwitchesNs.toFixed(0)} ns`],
  ]);
  await table.add(costs);
  await table.end();
  console.log();
}
