/** What a port's `rx-cpus` comes to on this machine. */
import { onlineCpus } from '../../linux/cpus.ts';
import { channelsOf } from '../../linux/ethtool.ts';
import type { Interface } from '../../linux/links.ts';
import { cpusNear } from '../../linux/nic.ts';
import type { RxCpus } from '../../rbridge/config/port.ts';
import { formatRanges, toRanges } from '../../wire/labels.ts';

/** As many CPUs as the NIC would use for IP: one for each queue, on its own NUMA node. One alone would only add a queue. */
export function automaticCpus(queues: number, online: readonly number[], near: readonly number[]): number[] {
  const local = online.filter((cpu) => near.includes(cpu));
  const cpus = (local.length > 1 ? local : online).slice(0, queues);
  return cpus.length > 1 ? cpus : [];
}

/** None means that the CPU which receives a frame forwards it. */
export function rxCpusOf(link: Interface, setting: RxCpus, isNative: boolean): readonly number[] {
  if (setting === 'none' || (setting === 'auto' && (link.kind || !isNative))) return [];
  const online = onlineCpus();
  if (setting === 'auto') return automaticCpus(channelsOf(link.name)?.count ?? 1, online, cpusNear(link));
  return setting === 'all' ? online : setting.filter((cpu) => online.includes(cpu));
}

/** Says which of the CPUs that are named cannot be used, if any. */
export function missingCpus(setting: RxCpus): string | undefined {
  if (typeof setting === 'string') return undefined;
  const online = onlineCpus();
  const missing = setting.filter((cpu) => !online.includes(cpu));
  return missing.length > 0 ? `rx-cpus names CPUs that are not online: ${formatRanges(toRanges(missing))}` : undefined;
}
