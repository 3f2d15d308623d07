/** Names for the nicknames that OAM replies mention. */
import { askForRows } from '../daemon/control-client.ts';
import type { AreaRow, NicknameRow } from '../rbridge/views/rows.ts';
import { formatNickname, type Nickname } from '../wire/ids.ts';

interface Named {
  readonly name: string | null;
  readonly nickname: Nickname;
}

/** The holders that the daemon knows. It gives none where single-nickname areas may use the same nicknames again. */
export async function knownHolders(socket: string): Promise<Named[]> {
  const areas = await askForRows<AreaRow>(socket, { command: 'areas' });
  if (areas.some(({ mode }) => mode === 'single-nickname')) return [];
  return (await askForRows<NicknameRow>(socket, { command: 'nicknames' })).filter(({ state }) => state !== 'losing');
}

/** A nickname that has no holder among these, or several, is shown as a number. */
export function namesOf(holders: readonly Named[]): (nickname: Nickname) => string {
  const names = new Map<Nickname, string | null>();
  for (const { name, nickname } of holders)
    names.set(nickname, names.has(nickname) && names.get(nickname) !== name ? null : name);
  return (nickname) => names.get(nickname) ?? formatNickname(nickname);
}
