/** `show ports`, `port add` and `port remove`. */
import { z } from 'zod';
import { missingCpus } from '../../dataplane/ports/rx-cpus.ts';
import { portRows } from '../../rbridge/views/links.ts';
import type { AttachedPortRow } from '../../rbridge/views/rows.ts';
import { type Handler, readArguments, text } from './arguments.ts';
import type { DaemonContext } from './context.ts';

/** One row for each port, or only for the port that the request names. */
export function attachedPortRows(daemon: DaemonContext, only?: string): AttachedPortRow[] {
  const { ports } = daemon.rbridge;
  return portRows(daemon.rbridge, only).map((row) => {
    const slot = ports.named(row.name)?.slot ?? -1;
    const port = daemon.portAt(slot);
    const { config, source = 'file' } = port?.spec ?? {};
    return {
      ...row,
      ifindex: port?.link?.index ?? null,
      attach: port?.attachment?.mode ?? null,
      attachReason: port?.attachment?.reason ?? null,
      attachVerified: port?.verified ?? null,
      rxCpus: daemon.plane.steering.cpusOf(slot),
      source,
      added: source === 'added',
      pattern: config?.kind === 'pattern' ? config.pattern : null,
      addresses: config?.kind === 'host' ? config.host.addresses : [],
      master: (config?.kind === 'host' && config.host.master) || null,
      waiting: port?.waiting ?? false,
      problem:
        port?.problem ??
        port?.conflict ??
        port?.mtuRefusal?.problem ??
        (config?.attach === 'native' && port?.attachment?.mode === 'adapted'
          ? `it is configured as native, but ${port.attachment.reason}`
          : undefined) ??
        row.problem ??
        daemon.macProblems.get(slot) ??
        (config && missingCpus(config.rxCpus)) ??
        null,
    };
  });
}

const REMOVE_KEYS = { name: text };
const ADD_KEYS = { name: text, set: z.array(z.string()).default([]) };

export const addPort: Handler = async (daemon, args) => {
  const { name, set } = readArguments(ADD_KEYS, args);
  await daemon.addPort({ name, settings: set });
  return { result: attachedPortRows(daemon, name)[0] ?? { name } };
};

export const removePort: Handler = async (daemon, args) => {
  const { name } = readArguments(REMOVE_KEYS, args);
  return { result: { removed: await daemon.removePort(name) } };
};
