/** A request's arguments, which are a command's flags as they were typed. */
import type { z } from 'zod';
import { mapping, problemsIn, suggest } from '../../rbridge/config/document.ts';
import { scalar } from '../../rbridge/config/values.ts';
import type { RBridge } from '../../rbridge/rbridge.ts';
import type { PortSlot } from '../../routing/forwarding.ts';
import type { Request } from '../control-protocol.ts';
import type { Answer } from '../control-server.ts';
import type { Daemon } from '../daemon.ts';

export type Arguments = NonNullable<Request['args']>;
export type Handler = (daemon: Daemon, args: Arguments, signal: AbortSignal) => Answer | Promise<Answer>;

export const text = scalar('some text', (given) => given || undefined, true);

export function readArguments<Shape extends z.ZodRawShape>(
  shape: Shape,
  args: Arguments,
): z.output<z.ZodObject<Shape>> {
  const asText = Object.entries(args).map(([key, value]) => [
    key,
    typeof value === 'number' || typeof value === 'boolean' ? String(value) : (value ?? undefined),
  ]);
  const { data, error } = mapping(shape).safeParse(Object.fromEntries(asText));
  if (data) return data;
  throw new Error(
    problemsIn(error)
      .slice(0, 5)
      .map(({ path, message }) => `--${String(path[0]).slice(0, 40)}: ${message}`)
      .join('\n'),
  );
}

export function portNamed({ ports }: RBridge, name: string): PortSlot {
  const index = ports.findIndex((port) => port.name === name);
  if (index < 0)
    throw new Error(
      `there is no port "${name.slice(0, 40)}"; ${suggest(
        name,
        ports.map((port) => port.name),
      )}`,
    );
  return index;
}

export function requireTopology({ levels }: RBridge, id: unknown): void {
  const ids = levels.topologies.map((topology) => topology.id);
  if (id !== undefined && !ids.includes(id as number))
    throw new Error(`there is no topology ${String(id).slice(0, 40)}; this RBridge carries ${ids.join(', ')}`);
}
