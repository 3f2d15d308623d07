/** The `authentication` key. Secrets stay in their files, and only the daemon and `check` read those. */
import type { z } from 'zod';
import { ALGORITHMS, type Algorithm } from '../../wire/authentication.ts';
import { complaints, mapping } from './document.ts';
import { flag, integer, listOf, oneOf, scalar } from './values.ts';

export interface KeyConfig {
  readonly id: number;
  readonly algorithm: Algorithm;
  readonly secretFile: string;
}

export interface AuthenticationConfig {
  readonly keys: readonly KeyConfig[];
  readonly required: boolean;
}

const MAX_KEYS = 16;

const key = mapping({
  id: integer(0, 0xffff),
  algorithm: oneOf(...(Object.keys(ALGORITHMS) as Algorithm[])).default('hmac-sha256'),
  'secret-file': scalar('the path of a file', (text) => text || undefined, true),
});

export const authenticationSchema: z.ZodType<AuthenticationConfig> = mapping({
  keys: listOf(key).default([]),
  required: flag.default(true),
}).transform(({ keys, required }, context) => {
  const complain = complaints(context);
  const ids = keys.slice(0, MAX_KEYS).map(({ id }) => id);
  const twice = ids.findIndex((id, index) => ids.indexOf(id) < index);
  if (keys.length > MAX_KEYS) complain(['keys'], `expected at most ${MAX_KEYS} keys, found ${keys.length}`);
  else if (twice >= 0) complain(['keys', twice, 'id'], `key ${keys[twice]?.id} is listed twice`);
  return {
    required,
    keys: keys.map(({ id, algorithm, 'secret-file': secretFile }) => ({ id, algorithm, secretFile })),
  };
});
