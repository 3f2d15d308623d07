/** Only a guest can be left without modules. */
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { EXECUTABLE } from '../../dist/lab/up.js';
import { run, step } from './steps.js';

const LOADER = '/proc/sys/kernel/modprobe';
const modprobe = readFileSync(LOADER, 'utf8').trim();

writeFileSync(LOADER, '/usr/bin/false');
for (const [module, check] of [
  ['veth', 'veth'],
  ['sch_ingress', 'clsact'],
  ['cls_bpf', 'clsact'],
])
  await step(`the doctor notices that ${module} is missing`, async () => {
    const { status, stdout } = spawnSync(EXECUTABLE, ['doctor', '--json']);
    const failures = JSON.parse(stdout).findings.filter((finding) => finding.status === 'failed');
    assert.deepEqual([status, failures.map((finding) => finding.check)], [1, [check]]);
    assert(failures[0].fix.includes(module));
    await run(modprobe, module);
  });
writeFileSync(LOADER, modprobe);
