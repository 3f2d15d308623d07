import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Network, run, succeeds, temporaryDirectory } from '../support/network.ts';

const CHECKOUT = join(import.meta.dirname, '../..');

test.for(['a package', 'a git URL'])(
  'installed from %s, it runs outside the checkout',
  { timeout: 240_000 },
  async (source, { skip }) => {
    skip(source === 'a git URL' && !process.env.GIT_INSTALL, 'it builds everything again, so it needs GIT_INSTALL=1');
    const prefix = temporaryDirectory();
    const npm = (cwd, ...args) =>
      succeeds(run('npm', [...args, '--prefer-offline', '--no-audit', '--no-fund'], { cwd, timeout: 200_000 }));
    const spec =
      source === 'a package'
        ? join(prefix, (await npm(CHECKOUT, 'pack', '--pack-destination', prefix)).trim().split('\n').at(-1))
        : `git+file://${CHECKOUT}`;
    await npm(prefix, 'install', '--prefix', prefix, spec);
    const net = await Network.build('a-h1 a-h2');
    net.start('a', ['h1', 'h2'], join(prefix, 'node_modules/.bin/rbridge'));
    await net.ping('h1', '10.0.0.2');
    expect((await net.counters('a', 'h1')).events['switched-locally']).toBeGreaterThan(0);
  },
);
