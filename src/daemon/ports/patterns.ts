/** Which interfaces the configuration's patterns take. */
import { isEndOfOurs } from '../../dataplane/ports/veth.ts';
import { type Interface, isNamed } from '../../linux/links.ts';
import type { PortConfig } from '../../rbridge/config/port.ts';
import { matchesName } from '../../rbridge/config/port-names.ts';
import type { PortPlan } from './plan.ts';

/** The first pattern that matches decides. One that is `disabled` keeps the interface from those after it. */
export function patternPort(patterns: readonly PortConfig[], name: string): PortConfig | undefined {
  const entry = patterns.find((pattern) => matchesName(pattern.name, name));
  return entry && !entry.disabled ? { ...entry, name } : undefined;
}

/** A pattern leaves alone our own interfaces, those that were removed, and those that are named, even if disabled. */
export function mayMatch({ settings, overrides }: Pick<PortPlan, 'settings' | 'overrides'>, link: Interface): boolean {
  return (
    !isEndOfOurs(link) &&
    !overrides.excluded.includes(link.index) &&
    ![...settings.config.ports, ...overrides.added].some(({ name }) => isNamed(link, name))
  );
}
