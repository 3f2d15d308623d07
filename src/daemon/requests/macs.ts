/** `show macs` and `flush macs`. Both go a batch at a time, so a table of any size holds nothing up. */
import { setImmediate } from 'node:timers/promises';
import type { Station } from '../../dataplane/mac-table.ts';
import { Names } from '../../rbridge/views/names.ts';
import type { MacRow } from '../../rbridge/views/rows.ts';
import { formatLabel } from '../../wire/labels.ts';
import { type Arguments, type Handler, readArguments } from './arguments.ts';
import type { DaemonContext } from './context.ts';
import { Filter, filterKeys } from './filter.ts';

function* chosen({ rbridge, plane }: DaemonContext, filter: Filter): Generator<Station[]> {
  const { mac, topology, rbridge: holder } = filter;
  const isOurs = holder && rbridge.nicknames.held.includes(holder.nickname);
  for (const stations of plane.macs.stations())
    yield stations.filter(
      (each) =>
        (!mac || each.mac === mac) &&
        filter.takesLabel(each.label, each.nickname ? undefined : each.vlan) &&
        (topology ?? each.topology) === each.topology &&
        (!holder || each.nickname === (isOurs ? 0 : holder.nickname)) &&
        filter.takesPort(each.nickname ? null : (rbridge.ports.at(each.port)?.name ?? null)),
    );
}

const filterOf = (daemon: DaemonContext, args: Arguments): Promise<Filter> =>
  Filter.of(daemon, readArguments(filterKeys, args));

export const showMacs: Handler = async (daemon, args) => {
  const filter = await filterOf(daemon, args);
  const { rbridge } = daemon;
  const names = new Names(rbridge);
  function* rows(): Generator<MacRow[]> {
    for (const stations of chosen(daemon, filter))
      yield stations.map(({ mac, label, topology, nickname, port, vlan, expiresInMs, from_esadi, table }) => ({
        mac,
        topology,
        label: formatLabel(label),
        port: nickname ? null : names.port(port),
        vlan: nickname ? null : vlan,
        nickname: nickname || null,
        rbridge: nickname ? names.holder(nickname, rbridge.levels.base.ribs[table]) : null,
        static: expiresInMs === undefined && !from_esadi,
        esadi: from_esadi,
        expiresIn: expiresInMs === undefined ? null : Math.round(expiresInMs / 1000),
      }));
  }
  return { parts: rows() };
};

export const flushMacs: Handler = async (daemon, args) => {
  const filter = await filterOf(daemon, args);
  const { macs } = daemon.plane;
  let flushed = 0;
  for (const stations of chosen(daemon, filter)) {
    const learned = stations.filter(({ expiresInMs }) => expiresInMs !== undefined);
    macs.remove(learned);
    flushed += learned.length;
    await setImmediate();
  }
  return { result: { flushed } };
};
