/** The list of mutants in `changes`, and how one is applied to the text of a file. */
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { parse } from 'yaml';
import { z } from 'zod';

const entries = z.array(
  z.strictObject({
    change: z.string(),
    file: z.string(),
    from: z.string().trim().min(1),
    to: z.string(),
    /** A path under `test`, without `.test.ts`. */
    suite: z.string(),
    /** Part of the name of the tests that must notice. */
    test: z.string().min(1),
  }),
);

export type Mutant = z.infer<typeof entries>[number] & { readonly group: string };

export const pathOfSuite = (suite: string): string => `test/${suite}.test.ts`;
export const escapeRegExp = (text: string): string => text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');

export function readMutants(root: string): Mutant[] {
  const directory = join(root, 'test/mutation/changes');
  return readdirSync(directory).flatMap((name) => {
    const { data, error } = entries.safeParse(parse(readFileSync(join(directory, name), 'utf8')));
    if (error) throw new Error(`${join(directory, name)}:\n${z.prettifyError(error)}`);
    return data.map((entry) => ({ ...entry, group: basename(name, '.yaml') }));
  });
}

/** Any white space matches any other, so that a mutant survives reformatting. */
const patternOf = ({ from }: Mutant): RegExp => new RegExp(escapeRegExp(from).replace(/\s+/g, '\\s+'), 'g');

export function whyInapplicable(root: string, mutant: Mutant): string | undefined {
  const missing = [mutant.file, pathOfSuite(mutant.suite)].find((path) => !existsSync(join(root, path)));
  if (missing) return `there is no ${missing}`;
  const count = readFileSync(join(root, mutant.file), 'utf8').match(patternOf(mutant))?.length ?? 0;
  return count === 1 ? undefined : `${mutant.file} has \`${mutant.from}\` ${count} times, and not once`;
}

export function mutate(text: string, mutant: Mutant): string {
  return text.replace(patternOf(mutant), () => mutant.to);
}
