/** The Nickname records in which a border repeats its outside blocks: RFC 8397 4.4. */
import type { NicknameRecord } from '../../wire/capabilities.ts';

/** The priorities with which borders repeat outside nicknames for RBridges that know no blocks. */
export const PROXY_PRIORITY = { designated: 0xff, other: 0xfe };

export const isProxy = ({ priority, rootPriority }: NicknameRecord): boolean =>
  priority >= PROXY_PRIORITY.other && rootPriority === 0;
