/** A small Linux guest that only answers pings, and the QEMU processes that run it. */
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { onTestFinished } from 'vitest';
import { until } from '../support/network.ts';

export const GUEST_ADDRESS = '10.0.0.99';

const INIT = `#!/bin/busybox sh
/bin/busybox --install -s /bin
modprobe -a virtio_pci virtio_net
ip address add ${GUEST_ADDRESS}/16 dev eth0
ip link set eth0 up
exec sleep 3600
`;

export function makeInitrd(directory) {
  const root = join(directory, 'root');
  execFileSync('cp', ['-R', join(process.env.GUEST, 'root'), root]);
  writeFileSync(join(root, 'init'), INIT, { mode: 0o755 });
  execFileSync('sh', ['-c', 'find . | bin/busybox cpio -o -H newc >../initrd 2>/dev/null'], { cwd: root });
}

/** Starts QEMU on a node, with a new tap there. Gives a function that runs a QMP command. */
export async function startQemu(net, node, tap, incoming) {
  const monitor = join(net.directory, `${node}-${tap}.qmp`);
  const options = [
    '-accel tcg -m 192M -nodefaults -display none -no-reboot',
    `-kernel ${process.env.GUEST}/vmlinuz -initrd ${net.directory}/initrd -append quiet`,
    `-netdev tap,id=net,ifname=${tap},script=no,downscript=no -device virtio-net-pci,netdev=net,romfile=`,
    `-qmp unix:${monitor},server=on,wait=off`,
    ...(incoming ? [`-incoming unix:${incoming}`] : []),
  ].flatMap((line) => line.split(' '));
  const child = spawn('ip', ['netns', 'exec', net.namespace(node), 'qemu-system-x86_64', ...options], {
    stdio: ['ignore', 'ignore', 'inherit'],
  });
  onTestFinished(() => void child.kill('SIGKILL'));
  const socket = await until(async () => {
    const opening = connect(monitor);
    await once(opening, 'connect');
    return opening;
  });
  const lines = createInterface(socket)[Symbol.asyncIterator]();
  const command = async (execute, args) => {
    socket.write(JSON.stringify({ execute, arguments: args }));
    for (;;) {
      const reply = JSON.parse((await lines.next()).value);
      if (reply.error) throw new Error(`${execute}: ${reply.error.desc}`);
      if (reply.return) return reply.return;
    }
  };
  await command('qmp_capabilities');
  return command;
}
