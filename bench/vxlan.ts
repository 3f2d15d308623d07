/** The usual way to stretch an Ethernet over Linux servers, as commands for `ip`. */

export function bridgeOf(name: string, ports: readonly string[]): string[] {
  return [`link add name ${name} up type bridge`, ...ports.map((port) => `link set dev ${port} up master ${name}`)];
}

/** One of the two ends of a tunnel, numbered 1 and 2. */
export function tunnelEnd(end: 1 | 2, stations: string, underlay: string, mtu = 1500): string[] {
  return [
    `address add 192.0.2.${end}/24 dev ${underlay}`,
    `link set dev ${underlay} mtu ${mtu + 50} up`,
    `link add name tunnel mtu ${mtu} type vxlan id 1 dstport 4789 local 192.0.2.${end} remote 192.0.2.${3 - end}`,
    ...bridgeOf('edge', [stations, 'tunnel']),
  ];
}
