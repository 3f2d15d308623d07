import { mkdirSync, readdirSync, readFileSync, readlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Network, run, succeeds, temporaryDirectory } from '../support/network.ts';

test('the Debian package holds only what runs, needs no other Node.js, and forwards once unpacked', async () => {
  const root = temporaryDirectory();
  const built = await run(join(import.meta.dirname, '../../scripts/package'), [root]);
  expect(built).toMatchObject({ code: 0 });
  const deb = built.stdout.trim();
  expect((await run('dpkg-deb', ['--field', deb, 'Depends'])).stdout).toMatch(
    /^libc6 \(>= 2\.\d+\), (?!.*node).*libbpf1/,
  );
  expect((await run('dpkg-deb', ['--info', deb, 'conffiles'])).stdout).toBe('/etc/rbridge/rbridge.yaml\n');
  expect((await run('dpkg-deb', ['--extract', deb, root])).code).toBe(0);
  const files = readdirSync(join(root, 'usr/lib/rbridge'), { recursive: true });
  expect(files.filter((file) => /\.(node|o)$/.test(file)).sort()).toEqual([
    'dist/carrier.bpf.o',
    'dist/dispatcher.bpf.o',
    'dist/rbridge.bpf.o',
    expect.stringMatching(`/linux_${process.arch}/koffi.node`),
  ]);
  expect(files.filter((file) => /^node_modules\/(typescript|vitest|@biomejs)/.test(file))).toEqual([]);
  expect(files.filter((file) => /(^|\/)(tests?|examples?|bench\w*)(\/|\.)|\.(ts|cc|html|map)$/.test(file))).toEqual([]);
  expect(readFileSync(join(root, 'usr/share/doc/rbridge/LICENSE.node'), 'utf8')).toMatch(/^Node.js is licensed/);

  // As on Debian 12, the `node` on the path cannot run it.
  mkdirSync(join(root, 'old'));
  writeFileSync(join(root, 'old/node'), '#!/bin/sh\nexit 1\n', { mode: 0o755 });
  vi.stubEnv('PATH', `${join(root, 'old')}:${process.env.PATH}`);
  onTestFinished(() => vi.unstubAllEnvs());
  const [rbridge, config] = ['usr/bin/rbridge', 'etc/rbridge/rbridge.yaml'].map((path) => join(root, path));
  expect((await run(rbridge, ['check', config])).stdout).toContain('names no ports');
  const uncommented = readFileSync(config, 'utf8').replace(/^#(?=\w| {2}\w)/gm, '');
  writeFileSync(config, uncommented);
  expect((await run(rbridge, ['check', config])).stdout).toContain('ports eth1, eth2, eth3, trill0');

  const net = await Network.build('a-h1 a-h2', { all: { 'hello-interval': '300ms', metrics: 9464 } });
  net.start('a', undefined, rbridge);
  await net.ping('h1', '10.0.0.2');
  expect(readlinkSync(`/proc/${(await net.status('a')).pid}/exe`)).toBe(join(root, 'usr/lib/rbridge/node'));
  expect(await succeeds(run(rbridge, ['draw', '--socket', net.socket('a')]))).toContain('<svg');

  const source = join(root, 'usr/share/man/man8/rbridge.8');
  await succeeds(run('gunzip', [`${source}.gz`]));
  const page = await run('groff', ['-man', '-ww', '-Tascii', '-P-cbou', '-rLL=500n', source]);
  expect(page).toMatchObject({ code: 0, stderr: '' });
  const { commands } = JSON.parse(readFileSync(join(root, 'usr/lib/rbridge/oclif.manifest.json'), 'utf8'));
  for (const { id, summary, flags } of Object.values(commands))
    for (const text of [
      `rbridge ${id.replaceAll(':', ' ')}`,
      summary.replaceAll('`', ''),
      ...Object.keys(flags).map((name) => `--${name}`),
    ])
      expect(page.stdout).toContain(text);
});
