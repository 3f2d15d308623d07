/**
 * Runs outside the guest, in a network namespace of its own: `launch.js DIRECTORY QEMU ARGUMENT…`.
 * It adds the NICs to QEMU's arguments, and joins QEMU's monitor to the guest's second serial port.
 */
import { execFileSync, spawn } from 'node:child_process';
import { existsSync, writeFileSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { cables } from './hardware.js';

const TAP_MTU = 9500;
const FIRST_SLOT = 8;
const NO_IPV6 = '/proc/sys/net/ipv6/conf/default/disable_ipv6';

const [directory, qemu, ...given] = process.argv.slice(2);
const monitor = `${directory.replaceAll(',', ',,')}/monitor`;
const added = [
  ['-machine', 'q35'],
  ['-chardev', `socket,id=monitor,path=${monitor},server=on,wait=off`],
  ['-mon', 'monitor,mode=control'],
  ['-chardev', `socket,id=guest,path=${monitor}`],
  ['-serial', 'chardev:guest'],
];
const ip = [];

// There are more NICs than slots, so each slot has eight functions.
let functions = 0;
function nextAddress() {
  const index = functions++;
  return `addr=${(FIRST_SLOT + (index >> 3)).toString(16)}.${index & 7},multifunction=on`;
}

for (const [index, { link, ends }] of cables.entries()) {
  const { device, tap, queues = 1, express } = link;
  // With no ageing time the bridge learns nothing, and passes every frame as a cable does.
  if (tap) ip.push(`link add cable${index} up type bridge ageing_time 0 mcast_snooping 0`);
  for (const { id, mac } of ends) {
    if (tap)
      ip.push(
        `tuntap add ${id} mode tap ${queues > 1 ? 'multi_queue' : ''}`,
        `link set ${id} up mtu ${TAP_MTU} master cable${index}`,
      );
    const backend = tap ? `tap,ifname=${id},queues=${queues},script=no,downscript=no` : `hubport,hubid=${index}`;
    if (express) added.push(['-device', `pcie-root-port,id=${id}-port,chassis=${functions},${nextAddress()}`]);
    const place = express ? `bus=${id}-port` : nextAddress();
    added.push(
      ['-netdev', `${backend},id=${id}-back`],
      ['-device', `${device},id=${id},netdev=${id}-back,mac=${mac},romfile=,${place}`],
    );
  }
}

if (existsSync(NO_IPV6)) writeFileSync(NO_IPV6, '1');
execFileSync('ip', ['-batch', '-'], { input: ip.join('\n') });
const child = spawn(qemu, [...given, ...added.flat()], { stdio: ['inherit', 'inherit', 'pipe'] });
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => child.kill(signal));
child.on('close', (status) => {
  process.exitCode = status ?? 1;
});
// QEMU warns of every hub that leads nowhere outside the guest, which is what these are for.
createInterface(child.stderr).on('line', (line) => /hub \d+ is not connected/.test(line) || console.error(line));
