/** The package through its life, under the guest's systemd. */
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { appendFileSync, existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { ping, run, step, until } from './steps.js';

const CONFIG = '/etc/rbridge/rbridge.yaml';
const FOUR_CAPABILITIES = '000000c000003000';
const PACKAGE = `/shared/${readdirSync('/shared').find((name) => name.endsWith('.deb'))}`;

// The guest's dpkg knows nothing of what is in the borrowed /usr.
const install = () => run('dpkg', '--force-depends', '--install', PACKAGE);
const unit = async (property) => (await run('systemctl', 'show', '--value', '-p', property, 'rbridge')).trim();
const sh = (script) => run('sh', '-ec', script);
const links = async () =>
  JSON.parse(await run('ip', '-j', 'link')).map(({ ifname, mtu, xdp }) => ({ ifname, mtu, xdp }));

async function expectNewDaemon(cause) {
  const before = await unit('MainPID');
  await cause(Number(before));
  await until(async () => {
    assert(![before, '0'].includes(await unit('MainPID')));
    assert.equal(await unit('ActiveState'), 'active');
  });
  await ping('h1', '10.0.0.2');
}

await sh(`for n in 1 2; do
  ip netns add h$n
  ip link add p$n type veth peer eth0 netns h$n
  ip -n h$n address add 10.0.0.$n/24 dev eth0
  ip -n h$n link set eth0 up
done
ip netns exec h2 ethtool -K eth0 gro on`);
// Some machines give their own namespace a name, which must not move the service's socket.
await run('ip', 'netns', 'attach', 'machine', '1');
const untouched = await links();

try {
  await step('installing the package starts nothing, and nor does an upgrade while it is stopped', async () => {
    await install();
    await install();
    assert.deepEqual([await unit('LoadState'), await unit('ActiveState')], ['loaded', 'inactive']);
  });
  await step('systemd-analyze has no complaint about the unit', async () =>
    assert.equal(await sh('systemd-analyze verify --man=no rbridge.service 2>&1'), ''),
  );
  writeFileSync(CONFIG, 'host-port: trill0\nports: { p1: {}, p2: { attach: native } }\n');
  await step('the doctor finds nothing wrong', async () => {
    const { findings } = JSON.parse(await run('rbridge', 'doctor', '--config', CONFIG, '--json'));
    assert.deepEqual(
      findings.filter(({ status }) => status !== 'ok'),
      [],
    );
  });
  await step('the service becomes ready with four capabilities, and forwards', async () => {
    await run('systemctl', 'enable', '--now', 'rbridge');
    const status = readFileSync(`/proc/${await unit('MainPID')}/status`, 'utf8');
    assert.match(status, new RegExp(`^CapEff:\\s+${FOUR_CAPABILITIES}$`, 'm'));
    await ping('h1', '10.0.0.2');
    assert(JSON.parse(await run('rbridge', 'show', 'status', '--json')).nickname > 0);
  });
  await step('its sandbox leaves writable only what it needs', async () => {
    const needed = ['/run/rbridge', '/var/lib/rbridge', '/sys/fs/bpf', '/proc/sys/net/ipv6/conf/p1/disable_ipv6'];
    const others = ['/etc/rbridge', '/usr', '/run', '/proc/sys/kernel/panic', '/sys/class/net/p1/mtu'];
    const writable = await sh(`for path in ${[...needed, ...others].join(' ')}; do
      if nsenter -m -t ${await unit('MainPID')} sh -c "test -w $path"; then echo $path; fi
    done`);
    assert.deepEqual(writable.trim().split('\n'), needed);
  });
  await step('it logs no warning', async () =>
    assert.doesNotMatch(await run('journalctl', '--identifier', 'rbridge'), /warn|error/i),
  );
  await step('systemd hears its heartbeat', async () => {
    const first = await unit('WatchdogTimestampMonotonic');
    await until(async () => assert.notEqual(await unit('WatchdogTimestampMonotonic'), first));
    assert.equal(await unit('NRestarts'), '0');
  });
  await step('a killed daemon is replaced', () => expectNewDaemon((pid) => process.kill(pid, 'SIGKILL')));
  await step('the watchdog replaces a hung one', () => expectNewDaemon((pid) => process.kill(pid, 'SIGSTOP')));
  await step('a reload takes a good file and fails on a bad one, in the same daemon', async () => {
    const [pid, good] = [await unit('MainPID'), readFileSync(CONFIG, 'utf8')];
    appendFileSync(CONFIG, 'nonsense: 1\n');
    await assert.rejects(run('systemctl', 'reload', 'rbridge'));
    // The programs' lease must outlast the next start, which is slow under emulation.
    writeFileSync(CONFIG, `${good}hello-interval: 20s\nnickname: 77\n`);
    await run('systemctl', 'reload', 'rbridge');
    await until(async () => assert.equal(JSON.parse(await run('rbridge', 'show', 'status', '--json')).nickname, 77));
    assert.equal(await unit('MainPID'), pid);
    await ping('h1', '10.0.0.2');
  });
  await step('an upgrade restarts it, and loses no ping', async () => {
    const pinger = spawn('ip', ['netns', 'exec', 'h1', 'ping', '-i', '0.1', '-w', '300', '10.0.0.2']);
    let output = '';
    pinger.stdout.on('data', (text) => {
      output += text;
    });
    const answered = () => [...output.matchAll(/bytes from .* icmp_seq=(\d+) /g)].map(([, number]) => Number(number));
    const more = (count = answered().length) => until(() => assert(answered().length > count + 20));
    try {
      await more();
      await expectNewDaemon(install);
      await more();
    } finally {
      pinger.kill();
    }
    assert.deepEqual(
      answered().filter((number, index, all) => number !== (all[index - 1] ?? 0) + 1),
      [],
    );
  });
  await step('the same sandbox allows a TCP listener and a directory of pins', async () => {
    const units = '/run/systemd/system';
    mkdirSync(`${units}/probe.service.d`, { recursive: true });
    await run('cp', '/usr/lib/systemd/system/rbridge.service', `${units}/probe.service`);
    const commands = [
      '/usr/bin/mkdir /sys/fs/bpf/probe',
      `/usr/lib/rbridge/node -e "net.createServer().listen(9464, '127.0.0.1', process.exit)"`,
    ];
    writeFileSync(
      `${units}/probe.service.d/probe.conf`,
      [
        '[Service]',
        'Type=oneshot',
        'Restart=no',
        'WatchdogSec=0',
        ...['', ...commands].map((command) => `ExecStart=${command}`),
      ].join('\n'),
    );
    await run('systemctl', 'start', 'probe');
    assert(existsSync('/sys/fs/bpf/probe'));
  });
  await step('removal stops it and puts the ports back, and a purge leaves no file', async () => {
    await run('dpkg', '--remove', 'rbridge');
    assert.deepEqual(await links(), untouched);
    assert(existsSync(CONFIG));
    await run('dpkg', '--purge', 'rbridge');
    assert.deepEqual([CONFIG, '/var/lib/rbridge', '/usr/lib/rbridge'].filter(existsSync), []);
  });
} catch (error) {
  console.log(await run('journalctl', '--no-pager', '--unit', 'rbridge'));
  throw error;
}
