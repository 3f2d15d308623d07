import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Network, run, temporaryDirectory } from '../support/network.ts';

test('the Debian package holds only what runs, and forwards once unpacked', async () => {
  const root = temporaryDirectory();
  const built = await run(join(import.meta.dirname, '../../scripts/package'), [root]);
  expect(built).toMatchObject({ code: 0 });
  const deb = built.stdout.trim();
  expect((await run('dpkg-deb', ['--field', deb, 'Depends'])).stdout).toMatch(/^nodejs \(>= 20\), libbpf1/);
  expect((await run('dpkg-deb', ['--info', deb, 'conffiles'])).stdout).toBe('/etc/rbridge/rbridge.yaml\n');
  expect((await run('dpkg-deb', ['--extract', deb, root])).code).toBe(0);
  const files = readdirSync(join(root, 'usr/lib/rbridge'), { recursive: true });
  expect(files.filter((file) => /\.(node|o)$/.test(file)).sort()).toEqual([
    'dist/rbridge.bpf.o',
    expect.stringMatching(`/linux_${process.arch}/koffi.node`),
  ]);
  expect(files.filter((file) => /^node_modules\/(typescript|vitest|@biomejs)/.test(file))).toEqual([]);

  const [rbridge, config] = ['usr/bin/rbridge', 'etc/rbridge/rbridge.yaml'].map((path) => join(root, path));
  expect((await run(rbridge, ['check', config])).stdout).toContain('names no ports');
  const uncommented = readFileSync(config, 'utf8').replace(/^#(?=\w| {2}\w)/gm, '');
  writeFileSync(config, uncommented);
  expect((await run(rbridge, ['check', config])).stdout).toContain('ports eth1, eth2, eth3, trill0');

  const net = await Network.build('a-h1 a-h2', { all: { 'hello-interval': '300ms' } });
  net.start('a', undefined, rbridge);
  await net.ping('h1', '10.0.0.2');
});
