import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { loadPrograms } from '../../src/dataplane/programs.ts';
import { inNamespace, Network, RBRIDGE, until } from '../support/network.ts';
import { wrapped } from '../support/wrapper.ts';

/** The exit status, and each finding as one line under its subject. */
async function doctor(net, args, wrapper = []) {
  const { code, stdout } = await net.exec('a', ...wrapper, RBRIDGE, 'doctor', '--json', ...args);
  const { ok, findings } = JSON.parse(stdout);
  expect(ok).toBe(code === 0);
  expect(findings.filter(({ status, fix }) => (status === 'ok') === Boolean(fix))).toEqual([]);
  const lines = findings.map(({ port, check, status, detail, fix }) => [
    port ? `${port} ${check}` : check,
    `${status}: ${detail}${fix ? ` -> ${fix}` : ''}`,
  ]);
  return { code, ...Object.fromEntries(lines) };
}

function configured(net, text) {
  writeFileSync(join(net.directory, 'doctor.yaml'), text);
  return ['--config', join(net.directory, 'doctor.yaml')];
}

const like = (pattern) => expect.stringMatching(pattern);

test('a fit machine passes with its interfaces untouched, and a running daemon is only noted', async () => {
  const net = await Network.build('a-h1 a-h2');
  const state = async () => [await net.exec('a', 'ip', '-d', 'link'), await net.exec('a', 'tc', 'qdisc')];
  await until(async () => expect((await state())[0].stdout.match(/state UP/g)).toHaveLength(2));
  const before = await state();
  const config = configured(net, 'host-port: trill0\nports: { h1: { attach: native }, off: { disabled: true } }');
  expect(await doctor(net, [...config, 'h2'])).toMatchObject({
    code: 0,
    programs: like(/^ok/),
    veth: like(/^ok.*attached XDP/),
    clsact: like(/^ok.*attached a tc program/),
    'h1 xdp': like(/^ok: native/),
    'h2 xdp': like(/^ok: adapted/),
    'h2 mtu': 'ok: 1500 will be raised to 1540',
    'trill0 interface': like(/^ok/),
  });
  expect(await state()).toEqual(before);

  net.start('a');
  await until(() => net.status('a'));
  expect(await net.exec('a', RBRIDGE, 'doctor', 'h1')).toMatchObject({
    code: 0,
    stdout: like(/^warning +h1 interface +an rbridge daemon is running on it\n +fix: see/m),
  });
});

test('every port that the daemon would refuse is named, with its fix', async () => {
  const net = await Network.build('a:eth1-h1 a:eth2-h2 a:eth3-h3 a:eth4-h4');
  await net.ip(
    'a',
    'address add 192.0.2.1/24 dev eth1',
    'link add name br0 type bridge',
    'link set dev eth2 master br0',
  );
  inNamespace(net.namespace('a'), () => {
    const object = loadPrograms(1);
    object.program('rb_ticks').attachXdp(net.link('a', 'eth3'));
    object.close();
  });
  const config = configured(net, 'host-port: eth4\nports: { br0: { attach: native } }');
  expect(await doctor(net, [...config, 'eth1', 'eth2', 'eth3', 'br9', 'lo'])).toMatchObject({
    code: 1,
    'eth1 interface': like(/^failed: .*192\.0\.2\.1\/24.* -> move the address/),
    'eth2 interface': like(/^failed: .*enslaved to br0 -> .*nomaster/),
    'eth3 interface': like(/^failed: .*rb_ticks.* -> .*xdp off/),
    'eth4 interface': like(/^failed: the host port has the name/),
    'br9 interface': 'failed: there is no such interface -> did you mean "br0"?',
    'lo interface': like(/^failed: it is not an Ethernet/),
    'br0 xdp': like(/^failed: .*native.* -> set `attach: auto`/),
  });
});

test('a port with no room for TRILL, and an old kernel with its limits, get warnings', async () => {
  const net = await Network.build('a-h1 a-h2');
  expect(await doctor(net, ['h1'], ['prlimit', '--memlock=65536', 'setarch', '--uname-2.6'])).toMatchObject({
    code: 0,
    kernel: like(/^warning: Linux 2\.6.* -> boot Linux 6\.1/),
    memlock: like(/^warning: .*64 KiB.* -> .*ulimit/),
  });
  await net.ip('a', 'tuntap add name tap0 mode tap', 'link set dev h1 mtu 65500');
  expect(await doctor(net, ['h1', 'tap0'])).toMatchObject({
    code: 0,
    'tap0 mtu': like(/^warning: .* the device allows 65521 -> lower the hosts' MTU to 65481/),
  });
});

test('it reports a missing libbpf, a missing capability, a refused load and a bad file', async () => {
  const net = await Network.build('a-h1');
  const [library] = /\/\S*libbpf\.so\S*/.exec(readFileSync('/proc/self/maps', 'utf8'));
  const hidden = ['unshare', '--mount', 'sh', '-c', `mount --bind /dev/null ${library} && exec "$@"`, 'sh'];
  expect(await doctor(net, ['h1'], hidden)).toMatchObject({
    code: 1,
    libbpf: like(/^failed: cannot load libbpf\.so\.1.*apt install libbpf1/),
    programs: like(/^skipped/),
    'h1 mtu': like(/^ok/),
  });
  expect(await doctor(net, configured(net, 'tres: 2'), ['setpriv', '--bounding-set=-bpf,-sys_admin'])).toMatchObject({
    code: 1,
    capabilities: like(/^failed: missing CAP_BPF ->/),
    config: like(/^failed: .*doctor\.yaml:1:1: tres: unknown key/),
  });
  expect(await doctor(net, [], ['setpriv', '--bounding-set=-sys_admin'])).toMatchObject({
    code: 0,
    programs: like(/^ok/),
    veth: like(/^skipped: making a network namespace/),
  });
  expect(await doctor(net, [], ['unshare', '--map-root-user'])).toMatchObject({
    code: 1,
    programs: like(/^failed: .*user namespace -> run on the host/),
  });
});

test('NetworkManager and networkd are named where they manage a port, and in the refusal of a leased one', async () => {
  const net = await Network.build('a:eth1-h1 a:eth2-h2 a:eth3-h3');
  const [eth1, eth2, eth3] = ['eth1', 'eth2', 'eth3'].map((name) => net.link('a', name).index);
  const files = [
    'mount -t tmpfs run /run',
    'mkdir -p /run/NetworkManager/devices /run/systemd/netif/links',
    `printf "[device]\\nmanaged=true\\n" >/run/NetworkManager/devices/${eth1}`,
    `printf "ADMIN_STATE=configured\\nNETWORK_FILE=/etc/systemd/network/50-dhcp.network\\n" >/run/systemd/netif/links/${eth2}`,
    `printf "ADMIN_STATE=unmanaged\\n" >/run/systemd/netif/links/${eth3}`,
  ];
  const managed = ['sh', '-c', `${files.join(' && ')} && exec "$@"`, 'sh'];
  const findings = await doctor(net, ['eth1', 'eth2', 'eth3'], managed);
  expect(findings).toMatchObject({
    code: 0,
    'eth1 manager': like(/^warning: NetworkManager manages it.* -> run `nmcli device set eth1 managed no`/),
    'eth2 manager': like(/^warning: systemd-networkd manages it.* -> keep \S+50-dhcp.network from matching eth2/),
  });
  expect(findings).not.toHaveProperty('eth3 manager');

  await net.ip('a', 'address add 192.0.2.7/24 dev eth1');
  net.start('a', undefined, wrapped(...managed));
  await until(async () =>
    expect(await net.show('a', 'ports')).toMatchObject([
      { waiting: true, problem: like(/NetworkManager has given it the IP address 192.0.2.7\/24.*managed no/) },
      { forwarding: '1' },
      { forwarding: '1' },
    ]),
  );
});
