/** The checks that load the programs and create devices, to see whether the kernel allows it. This file needs libbpf. */
import { loadPrograms } from '../dataplane/programs.ts';
import type { BpfObject } from '../linux/bpf-object.ts';
import { createHook } from '../linux/bpf-program.ts';
import { createVeth, type Interface } from '../linux/links.ts';
import { enterNewNamespace } from '../linux/system.ts';
import type { Config } from '../rbridge/config/config.ts';
import { type Finding, failed, failedBy, ok, skipped } from './finding.ts';
import { UPGRADE_KERNEL } from './machine.ts';

/** It leaves this thread in an empty network namespace, so nothing may look at the ports afterwards. */
export function runTrials(config: Config): Finding[] {
  let object: BpfObject | undefined;
  let programs = ok('programs', 'the kernel accepts the BPF programs');
  try {
    const { macTableSize, levels, topologies } = config;
    object = loadPrograms(macTableSize, Math.max(1, levels.length), topologies.length + 1);
  } catch (error) {
    programs = failedBy('programs', (error as Error).message, fixForLoading(error as NodeJS.ErrnoException));
  }
  try {
    return [programs, ...tryDevices(object)];
  } finally {
    object?.close();
  }
}

function fixForLoading({ code }: NodeJS.ErrnoException): string {
  if (code === 'ENOMEM' || code === 'E2BIG') return 'allow the daemon more memory, or lower mac-table-size';
  if (code === 'EPERM') return 'allow the bpf system call in any seccomp filter or security module';
  return code ? `${UPGRADE_KERNEL}, built with CONFIG_BPF_SYSCALL and CONFIG_BPF_JIT` : 'see each cause above';
}

/** Every daemon needs veth and clsact, for the veth pair that replicates floods. */
function tryDevices(object: BpfObject | undefined): Finding[] {
  let link: Interface;
  try {
    enterNewNamespace();
  } catch (error) {
    return ['veth', 'clsact'].map((check) =>
      skipped(check, (error as Error).message, 'run the doctor with CAP_SYS_ADMIN, which the daemon does not need'),
    );
  }
  try {
    [link] = createVeth('trial0', 'trial1');
    object?.program('rb_receive').attachXdp(link);
  } catch (error) {
    return [
      failed('veth', (error as Error).message, 'run `modprobe veth`, or boot a kernel with CONFIG_VETH'),
      skipped('clsact', 'it is tried on a veth pair', 'mend veth first'),
    ];
  }
  return [ok('veth', object ? 'made a pair and attached XDP' : 'made a pair'), tryClsact(link, object)];
}

function tryClsact(link: Interface, object: BpfObject | undefined): Finding {
  try {
    createHook(link);
    object?.program('rb_adapt').attachIngress(link);
    return ok('clsact', object ? 'added the qdisc and attached a tc program' : 'added the qdisc');
  } catch (error) {
    return failed(
      'clsact',
      (error as Error).message,
      'run `modprobe -a sch_ingress cls_bpf`, or boot a kernel with CONFIG_NET_SCH_INGRESS and CONFIG_NET_CLS_BPF',
    );
  }
}
