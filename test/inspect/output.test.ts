import { spawnSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { CLI } from './support.ts';

test.each(['--help', '--version', 'show --help', 'completion bash'])(
  'rbridge %s to a full disk fails in one line',
  (args) => {
    expect(spawnSync('sh', ['-c', `"$0" ${args} > /dev/full`, CLI], { encoding: 'utf8' })).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/^rbridge: cannot write to standard output: ENOSPC.*\n$/),
    });
  },
);
