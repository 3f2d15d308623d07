/** A request's arguments, which are a command's flags as they were typed. */
import type { z } from 'zod';
import { mapping, problemsIn, suggest } from '../../rbridge/config/document.ts';
import { scalar } from '../../rbridge/config/values.ts';
import type { RBridgePort } from '../../rbridge/port-table.ts';
import type { RBridge } from '../../rbridge/rbridge.ts';
import type { Request } from '../control-protocol.ts';
import type { Answer } from '../control-server.ts';
import type { DaemonContext } from './context.ts';

export type Arguments = NonNullable<Request['args']>;
export type Handler = (daemon: DaemonContext, args: Arguments, signal: AbortSignal) => Answer | Promise<Answer>;

export const text = scalar('some text', (given) => given || undefined, true);

/** Making a schema costs more than using it, so one is kept for as long as its shape is. */
const SCHEMAS = new WeakMap<z.ZodRawShape, z.ZodType>();

export function readArguments<Shape extends z.ZodRawShape>(
  shape: Shape,
  args: Arguments,
): z.output<z.ZodObject<Shape>> {
  const asText = Object.entries(args).map(([key, value]) => [
    key,
    typeof value === 'number' || typeof value === 'boolean' ? String(value) : (value ?? undefined),
  ]);
  const schema = (SCHEMAS.get(shape) ?? mapping(shape)) as z.ZodType<z.output<z.ZodObject<Shape>>>;
  SCHEMAS.set(shape, schema);
  const { data, error } = schema.safeParse(Object.fromEntries(asText));
  if (data) return data;
  throw new Error(
    problemsIn(error)
      .slice(0, 5)
      .map(({ path, message }) => `--${String(path[0]).slice(0, 40)}: ${message}`)
      .join('\n'),
  );
}

export function portNamed({ ports }: RBridge, name: string): RBridgePort {
  const port = ports.named(name);
  if (port) return port;
  const names = ports.all.map((each) => each.name);
  throw new Error(
    `there is no port "${name.slice(0, 40)}"; ${names.length > 0 ? suggest(name, names) : 'there are none'}`,
  );
}

export function requireTopology({ levels }: RBridge, id: unknown): void {
  const ids = levels.topologies.map((topology) => topology.id);
  if (id !== undefined && !ids.includes(id as number))
    throw new Error(`there is no topology ${String(id).slice(0, 40)}; this RBridge carries ${ids.join(', ')}`);
}
