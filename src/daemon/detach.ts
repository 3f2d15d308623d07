/** `rbridge detach`: removes what dead daemons have left in this network namespace. */
import { InterfaceClaim } from '../dataplane/ports/claim.ts';
import { tearDownHostPort } from '../dataplane/ports/host-setup.ts';
import { isEndOfOurs, isOurs, removePair } from '../dataplane/ports/veth.ts';
import { findInterface, listInterfaces } from '../linux/links.ts';
import { Handover } from './handover.ts';

export interface Detached {
  /** The ports that were put back as they had been, and the interfaces that were deleted. */
  readonly ports: readonly string[];
  readonly removed: readonly string[];
}

export function detach(): Detached {
  if (process.geteuid?.() !== 0) throw new Error('only root can detach the programs; try sudo');
  const handovers = Handover.all();
  const links = listInterfaces();
  // Every lock is taken before anything is changed.
  const claims = links
    .filter((link) => !isOurs(link) && InterfaceClaim.isOpen(link))
    .map((link) => ({ link, claim: new InterfaceClaim(link) }));
  for (const { link, claim } of claims) claim.restoreAbandoned(link);
  const ours = links.filter(isEndOfOurs).map(({ name }) => name);
  for (const link of links) if (link.master && isEndOfOurs(link)) tearDownHostPort(link);
  for (const name of ours) if (findInterface(name)) removePair(name);
  for (const handover of handovers) handover.remove();
  return { ports: claims.map(({ link }) => link.name), removed: ours };
}
